"""Prints the README's figures from the results that `publish` has saved in a folder."""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

from bench.harness import field_table, linear_race
from bench.harness.ratios import Ratios, ratio_text
from bench.harness.saved import warn_if_busy
from bench.harness.table import Table

LINEAR = {
    "kkt-field": "Warm factor and solve, their KKT systems",
    "kkt": "The same, our four families",
    "right-hand-sides": "200 right-hand sides",
    "small-systems": "Factor and solve, order under 20",
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path)


def cells_of(usual: Ratios, fastest: Ratios) -> list[str | None]:
    if not (usual and fastest):
        return [None] * 3
    return [ratio_text(usual.mean()), ratio_text(fastest.mean()), fastest.worst()]


def run(arguments: Namespace) -> int:
    saved = {
        name: json.loads(path.read_text())
        for name in ("field", *LINEAR)
        if (path := arguments.folder / f"{name}.json").exists()
    }
    if "field" not in saved:
        print(f"{arguments.folder} has no field.json")
        return 2
    models, peers = saved["field"]["models"], saved["field"]["peers"]
    fastest = field_table.ratios_to(peers, models)
    table = Table("Times as fast", "As IPOPT or MUMPS", "As the fastest peer", "At worst")
    usual = field_table.ratios_to(["IPOPT"], models)
    table.row("Whole process, third-party models", *cells_of(usual, fastest))
    for name, measure in LINEAR.items():
        if name in saved:
            systems, rivals = saved[name]["systems"], list(saved[name]["peers"])
            ratios = (linear_race.ratios_to(chosen, systems) for chosen in (["MUMPS"], rivals))
            table.row(measure, *cells_of(*ratios))
    slower, unsolved = fastest.losses(), field_table.unsolved(peers, models)
    print(f"\nThe first row is over the {len(fastest)} of {len(models)} models that both solve.")
    print(f"Models on which a peer is faster: {field_table.listed(slower)}.")
    print(f"Models that a peer solves and Tricycle does not: {field_table.listed(unsolved)}.")
    problems = [*models.values()]
    problems += [row for name in saved.keys() & LINEAR for row in saved[name]["systems"].values()]
    warn_if_busy((report for row in problems for report in row.values()), bullet="")
    return 0
