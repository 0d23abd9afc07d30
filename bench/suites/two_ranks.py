"""Warm factor + solve on two ranks against one: medians over runs that alternate."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from statistics import median

from bench.harness.launch import DATA, race
from bench.harness.saved import processor_name
from bench.harness.systems import systems_or_shipped
from bench.harness.table import Table


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--data", type=Path, default=DATA / "kkt")
    parser.add_argument("--only", default="nmpc_cstr_1024|column_80|bed_16_late")
    parser.add_argument("--rounds", type=int, default=7)


def run(arguments: Namespace) -> int:
    table = Table("System", "1 rank, ms", "2 ranks, ms", "Median ratio", "Lowest", "Highest")
    for system in systems_or_shipped(arguments.data, arguments.only):
        pairs = [
            [1e3 * race(ranks, {"": system.arguments()}, 2)[""]["warm"] for ranks in (1, 2)]
            for _ in range(arguments.rounds)
        ]
        ratios = [one / two for one, two in pairs]
        times = (median(side) for side in zip(*pairs, strict=True))
        table.row(f"`{system.name}`", *times, median(ratios), min(ratios), max(ratios))
    print(f"\nWall time on {processor_name()}.")
    return 0
