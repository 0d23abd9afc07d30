"""Warm factor + solve on one thread beside MUMPS, MKL PARDISO and ScaLAPACK's banded solver.

Each peer is called directly, at its fastest setting that gives the right inertia and our backward
error. `wrapped` is MUMPS through tricycle-kkt, to show what that route costs.
"""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path
from statistics import geometric_mean

from bench.harness.launch import DATA, Report, race
from bench.harness.systems import System, systems_or_shipped
from bench.harness.table import Table
from bench.peers import direct_timing
from bench.peers.direct_solvers import SOLVERS
from bench.peers.foreign import Absent, isolated
from bench.peers.mumps_mpi import describe, tune_mumps
from bench.suites.kkt import FAMILIES


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--data", type=Path, default=DATA / "kkt")
    parser.add_argument("--only", default=FAMILIES, help="a regular expression for the names")
    parser.add_argument("--peers", nargs="+", choices=[*SOLVERS, "wrapped"], default=list(SOLVERS))
    parser.add_argument("--rounds", type=int, default=2, help="each solver's fastest one counts")
    parser.add_argument("--tolerance", type=float, default=1e-14, help="the peers' backward error")
    parser.add_argument("--save", type=Path, help="a JSON file for `plot speedups`")


def compare(system: System, arguments: Namespace, notes: list[str]) -> dict[str, Report]:
    entrants = {"Tricycle": system.arguments()}
    settings = {}
    for peer in arguments.peers:
        if peer == "wrapped":
            tuned = tune_mumps(1, system.arguments(), system.has_inertia_of)
            entrants[peer] = [*system.arguments(), *tuned]
            notes.append(f"{system.name}: wrapped with {describe(tuned)}")
            continue
        try:
            settings[peer] = isolated(direct_timing.tune, peer, system, arguments.tolerance)
        except Absent as reason:
            notes.append(f"{system.name}: {peer} is skipped: {reason}")
    best = race(1, entrants, arguments.rounds + 1)
    for _ in range(arguments.rounds):
        for peer, setting in settings.items():
            report = isolated(direct_timing.measure, peer, system, arguments.tolerance, setting)
            best[peer] = min(best.get(peer, report), report, key=lambda r: r["warm"])
    return best


def run(arguments: Namespace) -> int:
    peers = arguments.peers
    headings = [text for peer in peers for text in (f"{peer} ms", "ratio")]
    table = Table("system", "ms", *headings, "our error", "their worst")
    results: dict[str, dict[str, Report]] = {}
    notes: list[str] = []
    wrong = 0
    for system in systems_or_shipped(arguments.data, arguments.only):
        best = results[system.name] = compare(system, arguments, notes)
        ours = best["Tricycle"]
        if ours["exit"] != 0 or not system.has_inertia_of(ours):
            notes.append(f"{system.name}: Tricycle is WRONG")
            wrong += 1
        cells: list[object] = []
        for peer in peers:
            seconds = best[peer]["warm"] if peer in best else None
            cells += [1e3 * seconds, seconds / ours["warm"]] if seconds else ["-", "-"]
        worst = max((best[peer]["backward_error"] for peer in peers if peer in best), default="-")
        table.row(system.name, 1e3 * ours["warm"], *cells, ours["backward_error"], worst)
    print("", *notes, sep="\n")
    for peer in peers:
        if ratios := [
            r[peer]["warm"] / r["Tricycle"]["warm"] for r in results.values() if peer in r
        ]:
            mean = geometric_mean(ratios)
            print(f"{mean:.1f} times as fast as {peer}, in geometric mean over {len(ratios)}")
    if arguments.save:
        arguments.save.write_text(json.dumps(results, indent=1))
    return 1 if wrong else 0
