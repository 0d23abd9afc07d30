"""A warm factorization and solve, refinement included, beside tuned linear solvers.

On one rank the peers are serial MUMPS, PARDISO and FERAL, each called directly at its fastest
setting that gives the right inertia and backward error. On several it is MUMPS with MPI.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from bench.harness.launch import DATA, data_folder
from bench.harness.linear_race import add_race_arguments, compare_all
from bench.harness.systems import FAMILIES, systems_or_shipped


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", nargs="?", type=data_folder, help="a path or a set's name (kkt)")
    parser.add_argument("--data", type=Path, default=DATA / "kkt", help="the same as the folder")
    parser.add_argument("--only", help="a regular expression; in kkt, by default the four families")
    parser.add_argument("--ranks", type=int, nargs="+", default=[1])
    add_race_arguments(parser)


def run(arguments: Namespace) -> int:
    folder = arguments.folder or arguments.data
    if arguments.only is None:
        arguments.only = FAMILIES if folder.name == "kkt" else ""
    systems = systems_or_shipped(folder, arguments.only)
    return max(compare_all(systems, arguments, ranks) for ranks in arguments.ranks)
