"""Solves every .nl file of a folder, and compares with the IPOPT results in its expected.csv."""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path
from statistics import geometric_mean

from bench.harness.launch import Report, data_folder
from bench.harness.models import (
    Row,
    expected_rows,
    has_ipopts_objective,
    is_solved,
    reaches_best_known,
    run_folder,
)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=data_folder, help="a path or a set's name")
    parser.add_argument("options", nargs="*", help="for tricycle, as name=value")
    parser.add_argument("--only", default="", help="a regular expression for the names")
    parser.add_argument("--ranks", type=int, default=1)
    parser.add_argument("--limit", type=float, default=10, help="seconds for each problem")
    parser.add_argument("--jobs", type=int, default=1, help="problems to run at once")
    parser.add_argument("--all", action="store_true", help="list the solved problems too")
    parser.add_argument("--save", type=Path, help="a JSON file for the reports")
    parser.add_argument("--require", type=int, default=0, help="exit 1 if fewer are solved")


def line_for(row: Row, report: Report) -> str:
    theirs = " ".join(row.get(f"ipopt_{field}", "") for field in ("status", "iterations"))
    if "iterations" not in report:
        return f"{row['name']:24} {report['status']}: {report['message']}"
    return (
        f"{row['name']:24} {report['status']:15} {report['iterations']:5} iterations "
        f"{report['objective'] or 0:14.7g} {report['seconds']['total']:6.2f} s "
        f"{report['kkt_method']:11} | IPOPT {theirs} {row.get('ipopt_objective', '')[:10]} "
        f"{row.get('best_known', '')}"
    )


def run(arguments: Namespace) -> int:
    folder = arguments.folder
    rows = expected_rows(folder, arguments.only)
    reports = run_folder(
        folder, rows, arguments.options, arguments.ranks, arguments.limit, arguments.jobs
    )
    results = list(zip(rows, reports, strict=True))
    solved = [(row, report) for row, report in results if is_solved(report)]
    for row, report in results:
        misses = is_solved(report) and "best_known" in row and not reaches_best_known(report, row)
        if arguments.all or misses or not is_solved(report):
            print(line_for(row, report))
    if arguments.save:
        arguments.save.write_text(json.dumps({row["name"]: report for row, report in results}))

    by_ipopt = sum(row.get("ipopt_status") == "optimal" for row in rows)
    print(f"\n{folder.name}: {len(solved)} of {len(rows)} solved; IPOPT {by_ipopt}")
    if rows and "best_known" in rows[0]:
        print(
            f"At the best known value or better: {sum(reaches_best_known(r, w) for w, r in solved)}"
        )
    both = [(row, report) for row, report in solved if row.get("ipopt_status") == "optimal"]
    if both:
        pairs = [(max(r["iterations"], 1), max(int(w["ipopt_iterations"]), 1)) for w, r in both]
        ours, theirs = (sum(side) for side in zip(*pairs, strict=True))
        print(
            f"On the {len(both)} that both solve: {ours} iterations against {theirs}, "
            f"{geometric_mean(a / b for a, b in pairs):.3f} of IPOPT's in geometric mean; "
            f"{sum(has_ipopts_objective(r, w) for w, r in both)} at IPOPT's objective"
        )
    return 0 if len(solved) >= arguments.require else 1
