"""One solve with 200 right-hand sides, refinement included, beside tuned linear solvers.

The right-hand sides are the products of the matrix with seeded random vectors. The factorization
is not timed, and every column must reach the backward error.
"""

from argparse import ArgumentParser, Namespace

from bench.harness.launch import DATA, data_folder
from bench.harness.linear_race import add_race_arguments, compare_all
from bench.harness.systems import systems_or_shipped


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", nargs="?", type=data_folder, default=DATA / "kkt_field")
    parser.add_argument("--only", help="a regular expression; in kkt_field, by default one system")
    parser.add_argument("--columns", type=int, default=200)
    add_race_arguments(parser, via=None)


def run(arguments: Namespace) -> int:
    if arguments.only is None:
        arguments.only = "dompc_poly" if arguments.folder.name == "kkt_field" else ""
    systems = systems_or_shipped(arguments.folder, arguments.only)
    return compare_all(systems, arguments, columns=arguments.columns)
