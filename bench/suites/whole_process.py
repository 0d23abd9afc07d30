"""Wall time of whole solves on one and two ranks, beside tuned IPOPT, and fatrop on one model.

`whole` runs from the start of the process to its end, mpirun included. `solver` is what is left of
the solver's own clock after reading and evaluation. IPOPT evaluates through ASL.
fatrop evaluates through casadi inside Python, so only its solver time compares.
"""

import json
import re
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from time import perf_counter

from bench.harness.launch import DATA, Report
from bench.harness.models import Row, expected_rows, has_ipopts_objective, is_solved, run_model
from bench.harness.systems import FAMILIES
from bench.harness.table import Table
from bench.peers.fatrop import solve_cstr
from bench.peers.foreign import Absent, isolated
from bench.peers.ipopt import Ipopt

Entrants = dict[str, Callable[[Path], Report]]


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--data", type=Path, default=DATA / "dynamic")
    parser.add_argument("--only", default=FAMILIES, help="a regular expression for the names")
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--rounds", type=int, default=3, help="each solver's fastest one counts")
    parser.add_argument("--save", type=Path, help="a JSON file for the reports")


def compare(model: Path, entrants: Entrants, rounds: int) -> dict[str, Report]:
    best: dict[str, Report] = {}
    for _ in range(rounds):
        for name, solve in entrants.items():
            start = perf_counter()
            report = solve(model)
            report["whole"] = perf_counter() - start
            best[name] = min(best.get(name, report), report, key=lambda r: r["whole"])
    if cstr := re.fullmatch(r"nmpc_cstr_(\d+)", model.stem):
        try:
            best["fatrop"] = isolated(partial(solve_cstr, int(cstr[1]), rounds))
        except Absent as reason:
            print(f"fatrop is skipped: {reason}")
    return best


def cells_of(report: Report, row: Row) -> list[object]:
    if not is_solved(report):
        return [report["status"], *["-"] * 7]
    seconds = report["seconds"]
    solver = seconds["total"] - seconds["read"] - seconds["evaluation"]
    same = "ipopt_objective" not in row or has_ipopts_objective(report, row)
    return [
        report["iterations"], report.get("whole", "-"), seconds["read"], seconds["evaluation"],
        solver, 1e3 * solver / max(report["iterations"], 1),
        report.get("peak_memory_bytes", 0) >> 20 or "-",
        f"{report['objective']:.8g}" + ("" if same else " DIFFERS"),
    ]  # fmt: skip


def run(arguments: Namespace) -> int:
    rows = expected_rows(arguments.data, arguments.only)
    if not rows:
        print(f"{arguments.data} has no model that matches {arguments.only}")
        return 2
    ours: Entrants = {
        f"Tricycle on {ranks}": partial(run_model, options=[], ranks=ranks, limit=600)
        for ranks in arguments.ranks
    }
    results = {}
    entrants = dict(ours)
    try:
        ipopt = Ipopt()
        entrants["IPOPT"] = partial(ipopt.solve, limit=600)
    except Absent as reason:
        print(f"IPOPT is skipped: {reason}")
    table = Table(
        "model", "solved by    ", "iterations", "whole s", "read s", "evaluation s", "solver s",
        "solver ms/iteration", "MiB", "objective",
    )  # fmt: skip
    for row in rows:
        best = compare(arguments.data / f"{row['name']}.nl", entrants, arguments.rounds)
        results[row["name"]] = best
        for name, report in best.items():
            table.row(row["name"], name, *cells_of(report, row))
    print()
    for name in ours if "IPOPT" in entrants else ():
        both = [r for r in results.values() if is_solved(r[name]) and is_solved(r["IPOPT"])]
        if both:
            mean = geometric_mean(r["IPOPT"]["whole"] / r[name]["whole"] for r in both)
            print(f"- {name}: {mean:.2g} times as fast as {ipopt.name}, over {len(both)} models.")
    if arguments.save:
        arguments.save.write_text(json.dumps(results, indent=1))
    return 0 if all(is_solved(r[name]) for r in results.values() for name in ours) else 1
