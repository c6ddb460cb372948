"""Reading and writing days and schedules, with one module for each file format."""

from gcsched.formats.instance_json import write_instance
from gcsched.formats.reader import find_instances, read, read_days, read_progress
from gcsched.formats.schedule_json import read_schedule, write_schedule

__all__ = ["find_instances", "read", "read_days", "read_progress", "read_schedule", "write_instance", "write_schedule"]
