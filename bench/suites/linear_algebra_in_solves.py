"""Linear algebra over whole solves, analysis and replanning included, beside tuned IPOPT's.

Tricycle's time is wall time, and IPOPT's is processor time, each from the solver's own clocks.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from bench.harness.launch import DATA, Report
from bench.harness.models import run_model
from bench.harness.ratios import Ratios
from bench.harness.systems import FAMILIES
from bench.harness.table import Table, pair
from bench.peers.ipopt import CLOCKED, Ipopt


def add_arguments(parser: ArgumentParser) -> None:
    defaults = [DATA / "dynamic" / f"{name}.nl" for name in FAMILIES.split("|")]
    parser.add_argument("models", type=Path, nargs="*", default=defaults)
    parser.add_argument("--ranks", type=int, default=1, help="ours; IPOPT runs on one")
    parser.add_argument("--iterations", type=int, default=3000)
    parser.add_argument("--limit", type=float, default=60, help="seconds for each solve")


def each_ms(report: Report) -> float | None:
    if not report.get("iterations") or "linear_algebra" not in report["seconds"]:
        return None
    return float(1e3 * report["seconds"]["linear_algebra"] / report["iterations"])


def run(arguments: Namespace) -> int:
    common = [f"max_iter={arguments.iterations}"]
    ipopt = Ipopt([*CLOCKED, *common])
    table = Table("Model", "Iterations: ours / IPOPT's", "ms an iteration", "Ratio")
    ratios = Ratios()
    for model in arguments.models:
        ours = run_model(model, common, arguments.ranks, arguments.limit)
        theirs = ipopt.solve(model, arguments.limit)
        our_ms, their_ms = each_ms(ours), each_ms(theirs)
        if our_ms and their_ms:
            ratios[model.stem] = their_ms / our_ms
        iterations = pair(ours.get("iterations"), theirs.get("iterations"))
        table.row(f"`{model.stem}`", iterations, pair(our_ms, their_ms), ratios.get(model.stem))
    print(f"\nAgainst {Ipopt().name}: {ratios}.")
    return 0
