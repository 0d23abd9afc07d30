"""Prints the README's figures from the results that `publish` has saved in a folder."""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

from bench.harness import dense_table, field_table, linear_race, lu_table
from bench.harness.field_table import listed
from bench.harness.launch import Report
from bench.harness.ratios import Ratios, ratio_text
from bench.harness.saved import warn_if_busy
from bench.harness.table import Table

LINEAR = {
    "kkt-field": "Warm factor and solve, their KKT systems",
    "kkt": "The same, our four families",
    "right-hand-sides": "200 right-hand sides",
    "small-systems": "Factor and solve, order under 20",
}
# The saved results that give a row each.
SOURCES = ("dense-blocks", "nonsymmetric", "field", *LINEAR)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path)


def cells_of(usual: Ratios, fastest: Ratios) -> list[str | None]:
    if not (usual and fastest):
        return [None] * 3
    return [ratio_text(usual.mean()), ratio_text(fastest.mean()), fastest.worst()]


def print_model_notes(field: Report) -> None:
    models, peers = field["models"], field["peers"]
    fastest = field_table.ratios_to(peers, models)
    slower, unsolved = fastest.losses(), field_table.unsolved(peers, models)
    print(f"Whole processes are over the {len(fastest)} of {len(models)} models that both solve.")
    print(f"Models on which a peer is faster: {listed(slower)}.")
    print(f"Models that a peer solves and Tricycle does not: {listed(unsolved)}.")


def run(arguments: Namespace) -> int:
    saved = {
        name: json.loads(path.read_text())
        for name in SOURCES
        if (path := arguments.folder / f"{name}.json").exists()
    }
    if not saved:
        print(f"{arguments.folder} has none of", ", ".join(f"{name}.json" for name in SOURCES))
        return 2
    table = Table("Times as fast", "As the usual peer", "As the fastest peer", "At worst")
    notes = []
    if dense := saved.get("dense-blocks"):
        usual, fastest = (
            dense_table.speeds(dense["cases"], peers) for peers in (["OpenBLAS"], dense_table.PEERS)
        )
        table.row("Warm factor, dense blocks (OpenBLAS sweep)", *cells_of(usual, fastest))
        notes.append(
            f"Dense blocks: a peer is faster in {len(fastest.losses())} of {len(fastest)} cases, "
            f"and the OpenBLAS sweep in {len(usual.losses())}."
        )
    if lu := saved.get("nonsymmetric"):
        matrices = lu["matrices"]
        usual = lu_table.speeds(matrices, "warm", ["defaults"])
        fastest = lu_table.speeds(matrices, "warm")
        table.row("Warm LU and solve, nonsymmetric (PETSc's MUMPS)", *cells_of(usual, fastest))
        notes.append(f"LU: MUMPS at its best is faster on {listed(fastest.losses())}.")
        if unfinished := lu_table.unfinished(matrices, "warm"):
            notes.append(f"Its row leaves out what Tricycle did not finish: {listed(unfinished)}.")
    problems: list[dict[str, Report]] = []
    if field := saved.get("field"):
        models = field["models"]
        ratios = (field_table.ratios_to(chosen, models) for chosen in (["IPOPT"], field["peers"]))
        table.row("Whole process, third-party models (IPOPT)", *cells_of(*ratios))
        problems += models.values()
    for name, measure in LINEAR.items():
        if name in saved:
            systems, rivals = saved[name]["systems"], list(saved[name]["peers"])
            ratios = (linear_race.ratios_to(chosen, systems) for chosen in (["MUMPS"], rivals))
            table.row(f"{measure} (MUMPS)", *cells_of(*ratios))
            problems += systems.values()
    print("\nThe usual peer is in parentheses.", *notes, sep="\n")
    if field:
        print_model_notes(field)
    warn_if_busy((report for row in problems for report in row.values()), bullet="")
    return 0
