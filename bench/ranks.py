"""Warm factor + solve on two ranks against one."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from bench.launch import DATA, Table, race
from bench.systems import systems_or_shipped


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--data", type=Path, default=DATA / "kkt")
    parser.add_argument("--only", default="nmpc_cstr_1024|column_80|bed_16_late")


def run(arguments: Namespace) -> int:
    table = Table("system", "1 rank, ms", "2 ranks, ms", "ratio")
    for system in systems_or_shipped(arguments.data, arguments.only):
        one, two = (race(ranks, {"": system.arguments()}, 4)[""]["warm"] for ranks in (1, 2))
        table.row(system.name, 1e3 * one, 1e3 * two, one / two)
    return 0
