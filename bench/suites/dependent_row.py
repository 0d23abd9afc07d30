"""What a dependent row costs: each model with c - c^2 = 0 for its first and its last equality c.

Lists the models that it leaves unsolved, or that then take over twice the iterations and 20 more.
"""

import tempfile
from argparse import ArgumentParser, Namespace
from pathlib import Path
from statistics import geometric_mean

from bench.harness.launch import DATA, data_folder
from bench.harness.models import expected_rows, is_solved, run_model, unpacked
from bench.harness.table import Table
from bench.problems.dependent_row import with_dependent_row


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "folder", nargs="?", type=data_folder, default=DATA / "cute", help="a path or a set's name"
    )
    parser.add_argument("--only", default="", help="a regular expression for the names")
    parser.add_argument("--limit", type=float, default=10, help="seconds for each problem")


def run(arguments: Namespace) -> int:
    table = Table("model", "equality", "status", "iterations", "without the row")
    ratios, variants = [], 0
    for row in expected_rows(arguments.folder, arguments.only):
        with unpacked(arguments.folder, row["name"]) as path:
            first, last = (with_dependent_row(path.read_bytes(), which) for which in (0, -1))
            if first is None or last is None:
                continue
            plain = run_model(path, [], limit=arguments.limit)
        if not is_solved(plain):
            continue
        for text, equality in {last: "last", first: "first"}.items():
            with tempfile.NamedTemporaryFile("w", suffix=".nl") as file:
                file.write(text)
                file.flush()
                report = run_model(Path(file.name), [], limit=arguments.limit)
            variants += 1
            steps, without = report.get("iterations", 0), plain["iterations"]
            if is_solved(report):
                ratios.append(max(steps, 1) / max(without, 1))
            if not is_solved(report) or steps > 2 * without + 20:
                table.row(row["name"], equality, report["status"], steps, without)
    print(f"\n{len(ratios)} of {variants} solved")
    if ratios:
        print(f"{geometric_mean(ratios):.3f} times the iterations, in geometric mean")
    return 0
