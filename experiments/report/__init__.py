"""The report of an evaluation: one self-contained page, two files for scripts, and a table for the terminal."""

from experiments.report.blocks import Chart, Section, Table, chart, colour
from experiments.report.page import write_report
from experiments.report.terminal import print_summary

__all__ = ["Chart", "Section", "Table", "chart", "colour", "print_summary", "write_report"]
