"""Optimal control of switching systems, beside a homotopy on tuned IPOPT, in processor time.

The models are those of a folder, by default NOSBENCH's, and those of bench/problems/switching.py.
Both solvers are local, so the objectives matter as much as the times.
"""

import re
import tempfile
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator
from pathlib import Path
from statistics import geometric_mean

from bench.harness.launch import DATA, data_folder
from bench.harness.models import expected_rows, is_solved, time_model, unpacked
from bench.harness.table import Table, pair
from bench.peers.ipopt import IpoptHomotopy
from bench.problems.switching import MODELS


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("options", nargs="*", help="for tricycle, as name=value")
    parser.add_argument("--data", type=data_folder, default=DATA / "nosbench")
    parser.add_argument("--only", default="", help="a regular expression for the names")
    parser.add_argument("--limit", type=float, default=60, help="processor seconds for each run")


def given_models(folder: Path, only: str) -> Iterator[Path]:
    for row in expected_rows(folder, only):
        with unpacked(folder, row["name"]) as path:
            yield path


def own_models(only: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        for build in MODELS:
            if re.search(only, build.__name__):
                path = Path(folder, f"{build.__name__}.nl")
                build().write(str(path))
                yield path


def compare(title: str, models: Iterable[Path], arguments: Namespace) -> None:
    """Each cell has our figure, then the homotopy's. All the models minimize."""
    peer = IpoptHomotopy()
    table = Table(title, "status".ljust(20), "objective".ljust(14), "iterations ", "seconds    ")
    total = optimal = close = 0
    speedups = []
    for path in models:
        ours = time_model(path, arguments.options, arguments.limit)
        theirs = peer.solve(path, arguments.limit)
        keys = ("status", "objective", "iterations", "processor")
        table.row(path.stem, *(pair(ours.get(key), theirs.get(key)) for key in keys))
        total += 1
        if ours["status"] != "optimal" or not is_solved(ours):
            continue
        optimal += 1
        if theirs["status"] in ("optimal", "acceptable"):
            close += ours["objective"] <= theirs["objective"] + 0.1 * abs(theirs["objective"])
            speedups.append(theirs["processor"] / ours["processor"])
    print(f"\nOptimal: {optimal} of {total}.")
    if speedups:
        print(
            f"Of the {len(speedups)} that both solve, {close} end within 10% of the homotopy's "
            f"objective or below it, and ours is {geometric_mean(speedups):.1f} times as fast in "
            "geometric mean."
        )


def run(arguments: Namespace) -> int:
    print(f"Tricycle / a homotopy on {IpoptHomotopy().name}")
    compare(arguments.data.name, given_models(arguments.data, arguments.only), arguments)
    compare("our own models", own_models(arguments.only), arguments)
    return 0
