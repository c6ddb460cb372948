"""Solve or replan one day for each line of standard input. It uses only public names, so any release can run it."""

import json
import signal
import sys
from typing import Any

import gcsched


def _solve(day: str, out: str, enough: float, options: dict[str, Any]) -> None:
    def stop_at_optimum(_: float, tardiness: float) -> None:
        if tardiness <= enough:
            signal.raise_signal(signal.SIGINT)

    instance = gcsched.read(day)
    if "plan" in options:
        result = gcsched.replan(instance, gcsched.read_schedule(options.pop("plan")), **options)
    else:
        result = gcsched.solve(instance, progress=stop_at_optimum, **options)
    gcsched.write_plan(instance, result.schedule, out)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for line in sys.stdin:
        _solve(*json.loads(line))
        print(flush=True)
