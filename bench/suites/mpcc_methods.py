"""Every method for complementarity on MacMPEC, and constraint elimination beside the thesis."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from statistics import geometric_mean

from bench.harness.launch import DATA
from bench.harness.models import expected_rows, is_solved, reaches_best_known, run_folder
from bench.harness.table import Table

METHODS = ("auto", "rho_mu", "mu_rho", "reg", "reg_comp", "reg_eq", "ncp", "eliminate", "homotopy")
VARIANTS = {
    **{method: [f"mpcc_method={method}"] for method in METHODS},
    "reg_eq(0)": ["mpcc_method=reg_eq", "mpcc_epsilon=0"],
    "reg_eq(0), uniform": ["mpcc_method=reg_eq", "mpcc_epsilon=0", "regularization=uniform"],
}
# Thesis table 6.1: iterations by constraint elimination, and by RegEq(0) (None if it failed).
THESIS = {
    "kth1": (19, 24), "kth2": (10, 15), "kth3": (6, 10), "scholtes1": (10, 14),
    "scholtes2": (18, 23), "scholtes3": (8, 15), "scholtes4": (22, 22), "ex9.1.1": (23, 27),
    "ex9.1.3": (32, 30), "ex9.1.5": (16, 23), "ex9.1.7": (33, 28), "sl1": (25, 31),
    "outrata31": (41, 86), "outrata32": (40, None), "outrata33": (33, None), "outrata34": (45, 59),
}  # fmt: skip


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--data", type=Path, default=DATA / "macmpec")
    parser.add_argument("--limit", type=float, default=10, help="seconds for each problem")
    parser.add_argument("--jobs", type=int, default=1, help="problems to run at once")


def run(arguments: Namespace) -> int:
    rows = expected_rows(arguments.data)
    table = Table("mpcc_method", "solved", "best known", "iterations (geometric mean)")
    iterations = {}
    for variant, options in VARIANTS.items():
        reports = run_folder(arguments.data, rows, options, 1, arguments.limit, arguments.jobs)
        solved = [(row, r) for row, r in zip(rows, reports, strict=True) if is_solved(r)]
        iterations[variant] = {row["name"]: report["iterations"] for row, report in solved}
        mean = geometric_mean(max(count, 1) for count in iterations[variant].values())
        table.row(variant, len(solved), sum(reaches_best_known(r, row) for row, r in solved), mean)

    ours = ("auto", "eliminate", "reg_eq(0), uniform")
    table = Table("problem", *ours, "thesis: elimination", "thesis: RegEq(0)")
    for name in sorted(THESIS.keys() & {row["name"] for row in rows}):
        counts = [*(iterations[variant].get(name) for variant in ours), *THESIS[name]]
        table.row(name, *("failed" if count is None else count for count in counts))
    return 0
