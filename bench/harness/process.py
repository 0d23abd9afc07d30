"""Running a program under a limit on processor time, and measuring what it used."""

import os
import resource
import signal
import subprocess
import tempfile
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil
from pathlib import Path
from time import perf_counter

from bench.harness.launch import Report

# A solver looks at its clock between iterations. This is how long it may overrun its limit.
GRACE_SECONDS = 10


@dataclass(frozen=True)
class Finished:
    exit: int
    output: str
    processor_seconds: float
    wall_seconds: float
    peak_bytes: int

    def measures(self) -> Report:
        return {"processor": self.processor_seconds, "whole": self.wall_seconds}

    def without_report(self, limit: float) -> Report:
        """What stands for the report of a solver that was killed, or that crashed."""
        was_stopped = self.exit == -signal.SIGKILL and self.processor_seconds > 0.95 * limit
        status = "time_limit" if was_stopped else "error"
        message = f"exit {self.exit}: {self.output.strip()[-300:]}"
        return {"status": status, "message": message, **self.measures()}


def run_limited(
    command: Sequence[str | Path], limit: float, grace: float = GRACE_SECONDS
) -> Finished:
    """Runs the command, and kills it after `limit` plus `grace` seconds of processor time."""
    # The kernel applies the limit to a sampled clock, which runs a tenth fast on a busy machine.
    most = ceil(1.15 * (limit + grace))
    with tempfile.TemporaryFile("w+", errors="replace") as output:
        start = perf_counter()
        process = subprocess.Popen(command, stdout=output, stderr=subprocess.STDOUT)
        resource.prlimit(process.pid, resource.RLIMIT_CPU, (most, most))
        # A process that hangs uses no processor time, so there is a generous wall limit too.
        watchdog = threading.Timer(300 + 30 * most, process.kill)
        watchdog.start()
        try:
            _, status, usage = os.wait4(process.pid, 0)
        finally:
            watchdog.cancel()
        wall = perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        processor = usage.ru_utime + usage.ru_stime
        return Finished(process.returncode, output.read(), processor, wall, 1024 * usage.ru_maxrss)
