"""The whole process on a tiny model, beside IPOPT: what each of many small solves costs."""

import os
import subprocess
import sys
import tempfile
import time
from argparse import ArgumentParser, Namespace
from pathlib import Path
from statistics import median

from bench.harness.launch import BIN, DATA
from bench.harness.table import Table
from bench.peers.foreign import Absent
from bench.peers.ipopt import Ipopt


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model", nargs="?", type=Path, default=DATA / "cute" / "hs027.nl")
    parser.add_argument("--rounds", type=int, default=20)


def milliseconds(command: list[str | Path]) -> tuple[float, float]:
    """Wall and processor time."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    wall = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0:
        raise subprocess.CalledProcessError(process.returncode, command)
    return 1e3 * wall, 1e3 * (usage.ru_utime + usage.ru_stime)


def run(arguments: Namespace) -> int:
    if not arguments.model.exists():
        print(f"{arguments.model} does not exist; name a .nl file.", file=sys.stderr)
        return 2
    commands = {f"`{name}`": [BIN / name, arguments.model] for name in ("tricycle", "tricycle-mpi")}
    with tempfile.NamedTemporaryFile(suffix=".opt") as no_options:
        try:
            ipopt = Ipopt()
            commands[ipopt.name] = [ipopt.program, arguments.model, no_options.name, "10"]
        except Absent as reason:
            print(f"IPOPT is skipped: {reason}", file=sys.stderr)
        rounds = [list(map(milliseconds, commands.values())) for _ in range(arguments.rounds)]
    table = Table("Median ms", "Wall", "Processor")
    for name, times in zip(commands, zip(*rounds, strict=True), strict=True):
        table.row(name, *map(median, zip(*times, strict=True)))
    return 0
