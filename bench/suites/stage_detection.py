"""Systems without labels: the time to find stages, and warm factor + solve against labels."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from bench.harness.launch import DATA, race, run_kkt
from bench.harness.systems import systems_or_shipped
from bench.harness.table import Table
from bench.peers.mumps_mpi import tune_mumps

MUMPS_DEFAULTS = ["--mumps-ordering", "7", "--mumps-matching", "7", "--mumps-scaling", "77"]


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--data", type=Path, default=DATA / "kkt")
    parser.add_argument("--only", default="_late", help="a regular expression for the names")


def run(arguments: Namespace) -> int:
    table = Table(
        "system", "stages", "detect ms", "MUMPS analysis ms", "ms", "labelled ms", "MUMPS ms"
    )
    for system in systems_or_shipped(arguments.data, arguments.only):
        bare = system.arguments(labelled=False)
        if system.stages:
            rival = system.arguments()
        else:
            rival = [*bare, *tune_mumps(1, bare, system.has_inertia_of)]
        best = race(1, {"found": bare, "rival": rival})
        found, rival_ms = best["found"], 1e3 * best["rival"]["warm"]
        # What is left of the time after our own part of the set-up is MUMPS's analysis.
        theirs = run_kkt(1, [*bare, "--method", "mumps", "--verify", "no", *MUMPS_DEFAULTS])
        analysis = theirs["seconds"]["analyse"] - found["seconds"]["analyse"]
        table.row(
            system.name, found["stages"], 1e3 * found["seconds"]["detect"], 1e3 * analysis,
            1e3 * found["warm"], *((rival_ms, "") if system.stages else ("", rival_ms)),
        )  # fmt: skip
    return 0
