"""Entries of the inverse of space-time precision matrices, in units of a warm factorization.

The field lives on a square grid, and each time step is a stage. `diagonal` asks for the variances,
and `blocks` for all the diagonal blocks. "First" includes the set-up for a list of entries, and
"Again" is for the same list and new values. Messages are the sends and collectives of the rank that
has the most, and are also meaningful with more ranks than cores. Three columns of the inverse are
checked against refined solves.
"""

import json
import re
import subprocess
from argparse import ArgumentParser, Namespace
from pathlib import Path

from bench.harness.launch import Report, bench_program, mpirun
from bench.harness.saved import processor_name
from bench.harness.table import Table, pair

# The arguments of bench/inverse/main.cpp: the model, the side of the grid, the steps, the storage.
CASES = [
    "separable 6 2000 sparse",
    "separable 20 100 sparse",
    "separable 30 30 sparse",
    "diffusion 16 100 sparse",
    "separable 20 100 general",
    "diffusion 12 200 blocks",
]
LARGEST_ERROR = 1e-10


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--only", default="", help="a regular expression for the rows' names")
    parser.add_argument("--ranks", type=int, default=1)
    parser.add_argument("--limit", type=float, default=120, help="seconds for one case")


def measure(program: Path, case: str, arguments: Namespace) -> Report:
    command = [*mpirun(arguments.ranks), str(program), *case.split()]
    done = subprocess.run(command, stdout=subprocess.PIPE, check=True, timeout=arguments.limit)
    figures: Report = json.loads(done.stdout)
    return figures


def run(arguments: Namespace) -> int:
    program = bench_program("inverse_times")
    messages = ["Messages, again / factor"] if arguments.ranks > 1 else []
    table = Table("Case", "Factor, ms", "First", "Again", "Factors", *messages)
    wrong = []
    for case in (f"{case} {entries}" for entries in ("diagonal", "blocks") for case in CASES):
        if not re.search(arguments.only, case):
            continue
        found = measure(program, case, arguments)
        table.row(
            f"`{case}`",
            1e3 * found["factor"],
            found["first"] / found["factor"],
            found["warm"] / found["factor"],
            "second" if found["copied"] else "at hand",
            *(pair(found["warm_messages"], found["factor_messages"]) for _ in messages),
        )
        if found["error"] > LARGEST_ERROR:
            wrong.append(f"{case} is off by {found['error']}")
    print(f"\nRanks: {arguments.ranks}, in wall time on {processor_name()}.", *wrong, sep="\n")
    return 1 if wrong else 0
