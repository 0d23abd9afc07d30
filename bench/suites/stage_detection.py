"""Systems without labels: the time to find stages, and warm factor + solve against labels."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from bench.harness.launch import DATA, race
from bench.harness.systems import systems_or_shipped
from bench.harness.table import Table


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--data", type=Path, default=DATA / "kkt")
    parser.add_argument("--only", default="_late", help="a regular expression for the names")


def run(arguments: Namespace) -> int:
    table = Table("System", "Stages", "Finding them, ms", "Factor and solve, ms", "With labels, ms")
    for system in systems_or_shipped(arguments.data, arguments.only):
        entrants = {"found": system.arguments(labelled=False)}
        if system.stages:
            entrants["labelled"] = system.arguments()
        best = race(1, entrants)
        found = best["found"]
        table.row(
            f"`{system.name}`", found["stages"], 1e3 * found["seconds"]["detect"],
            1e3 * found["warm"], 1e3 * best["labelled"]["warm"] if system.stages else None,
        )  # fmt: skip
    return 0
