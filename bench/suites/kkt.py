"""Warm factor + solve, refinement included, beside MUMPS at its fastest accurate setting."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from statistics import geometric_mean

from bench.harness.launch import DATA, Report, race
from bench.harness.systems import systems_or_shipped
from bench.harness.table import Table
from bench.peers.mumps_mpi import describe, tune_mumps

FAMILIES = "nmpc_cstr_1024|mhe_cstr_512|pendulum_500|column_80"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--data", type=Path, default=DATA / "kkt")
    parser.add_argument("--only", default=FAMILIES, help="a regular expression for the names")
    parser.add_argument("--ranks", type=int, nargs="+", default=[1])


def setup_ms(report: Report) -> float:
    return float(1e3 * (report["seconds"]["analyse"] + report["seconds"]["first_factor"]))


def run(arguments: Namespace) -> int:
    wrong = 0
    for ranks in arguments.ranks:
        print(f"\n{ranks} rank(s). Set-up is the analysis and the first factorization.")
        table = Table(
            "system", "ms", "MUMPS ms", "ratio", "set-up ms", "MUMPS set-up", "MiB", "MUMPS MiB",
            "MUMPS setting",
        )  # fmt: skip
        ratios = []
        for system in systems_or_shipped(arguments.data, arguments.only):
            words = system.arguments()
            tuned = tune_mumps(ranks, words, system.has_inertia_of)
            best = race(ranks, {"ours": words, "mumps": [*words, *tuned]}, rounds=4)
            ours, mumps = best["ours"], best["mumps"]
            if ours["exit"] != 0 or not system.has_inertia_of(ours):
                print(f"{system.name}: WRONG")
                wrong += 1
            ratios.append(mumps["warm"] / ours["warm"])
            table.row(
                system.name, 1e3 * ours["warm"], 1e3 * mumps["warm"], ratios[-1], setup_ms(ours),
                setup_ms(mumps), ours["peak_memory_bytes"] >> 20, mumps["peak_memory_bytes"] >> 20,
                describe(tuned),
            )  # fmt: skip
        print(f"\nGeometric mean: {geometric_mean(ratios):.1f} times as fast as MUMPS")
    return 1 if wrong else 0
