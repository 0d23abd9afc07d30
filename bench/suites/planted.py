"""Optimization problems with planted answers, in random units. Needs the tests built."""

import os
import re
import subprocess
from argparse import ArgumentParser, Namespace

from bench.harness.launch import ROOT, mpirun
from bench.harness.table import Table


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--factor", type=int, default=30, help="times the trials of the test")
    parser.add_argument("--ranks", type=int, default=1, choices=[1, 2, 3])


def run(arguments: Namespace) -> int:
    """Exits 1 on a false claim, or on a failure in natural units. Other failures are counted."""
    tests = ROOT / "build" / "tests" / "mpi_tests"
    done = subprocess.run(
        [*mpirun(arguments.ranks), str(tests), "--gtest_filter=Planted.*"],
        env={**os.environ, "TRICYCLE_TRIALS": str(arguments.factor)},
        capture_output=True,
        text=True,
        check=False,
    )
    table = Table("kind", "decades of units, either way", "right status", "trials")
    for cells in re.findall(r"^planted (\w+) (\d+) (\d+) (\d+)$", done.stdout, re.M):
        table.row(*cells)
    if done.returncode != 0:
        print(re.sub(r"^planted .*\n", "", done.stdout, flags=re.M) + done.stderr)
    return 0 if done.returncode == 0 else 1
