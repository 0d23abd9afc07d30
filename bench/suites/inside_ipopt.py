"""One IPOPT with Tricycle as its linear solver, against the same with tuned MUMPS.

The times are processor seconds outside reading and evaluation, so they include IPOPT's own work.
Only the status `optimal` counts as solved.
"""

import sys
from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path

from bench.harness.launch import BUILD, DATA, Report, data_folder
from bench.harness.models import expected_rows, is_solved, unpacked
from bench.harness.ratios import Ratios, ratio_text
from bench.harness.saved import PeerFile, fingerprint, warn_if_busy
from bench.harness.table import Table, pair
from bench.peers.foreign import Absent
from bench.peers.ipopt import Ipopt

LIBRARY = BUILD.resolve() / "lib" / "libtricycle_ipopt.so"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "folder", nargs="?", type=data_folder, default=DATA / "field", help="a path or a set's name"
    )
    parser.add_argument("--only", default="", help="a regular expression for the names")
    parser.add_argument("--limit", type=float, default=45, help="processor seconds for each run")
    parser.add_argument("--peer-file", type=Path, help="a JSON file that keeps the runs with MUMPS")
    parser.add_argument("--retime", action="store_true", help="run MUMPS again even so")


def solve(ipopt: Ipopt, model: Path, limit: float, _saved: Report | None) -> Report:
    return ipopt.solve(model, limit)


def seconds(report: Report) -> float | None:
    return float(report["seconds"]["solver"]) if is_solved(report) else None


def run(arguments: Namespace) -> int:
    names = [row["name"] for row in expected_rows(arguments.folder, arguments.only)]
    if not names or not LIBRARY.exists():
        print(f"{LIBRARY} is not built." if names else "No model matches.", file=sys.stderr)
        return 2
    try:
        with_us, with_mumps = Ipopt(["linear_solver=ma97", f"hsllib={LIBRARY}"]), Ipopt()
    except Absent as reason:
        print(f"There is no IPOPT: {reason}", file=sys.stderr)
        return 2

    print(f"Each pair is Tricycle / MUMPS, in {with_mumps.name}.")
    table = Table("Model", "Status", "Iterations", "Seconds", "Times as fast")
    file = PeerFile(arguments.peer_file, arguments.retime)
    runs: dict[str, tuple[Report, Report]] = {}
    ratios = Ratios()
    for name in names:
        with unpacked(arguments.folder, name) as model:
            peer, limit = with_mumps.name, arguments.limit
            conditions = {"peer": peer, "limit": limit, "model": fingerprint(model)}
            measure = partial(solve, with_mumps, model, limit)
            theirs = file.result(f"{name}, {peer}", conditions, measure)
            ours = with_us.solve(model, limit)
        runs[name] = ours, theirs
        our_time, their_time = seconds(ours), seconds(theirs)
        if our_time and their_time:
            ratios[name] = their_time / our_time
        table.row(
            f"`{name}`",
            pair(ours["status"], theirs["status"]),
            pair(ours.get("iterations"), theirs.get("iterations")),
            pair(our_time, their_time),
            ratio_text(ratios[name]) if name in ratios else None,
        )

    by_us, by_them = ({name for name in names if is_solved(runs[name][i])} for i in (0, 1))
    print(f"\n- Of {len(names)}, {len(by_us)} are solved with Tricycle, {len(by_them)} with MUMPS.")
    print(f"- Only with Tricycle: {', '.join(sorted(by_us - by_them)) or 'none'}.")
    print(f"- Only with MUMPS: {', '.join(sorted(by_them - by_us)) or 'none'}.")
    print(f"- Outside reading and evaluation: {ratios}.")
    warn_if_busy(report for both in runs.values() for report in both)
    return int(any(ours["status"] == "error" for ours, _ in runs.values()))
