"""The whole process on a folder of models, in processor time, beside tuned IPOPT and POUNCE.

Models are .nl files, plain or gzipped. Only the status `optimal` counts as solved. POUNCE matters
only where it beats IPOPT, so it is stopped once it has used the time in which IPOPT solved a model.
Every solver gets the options that the folder's expected.csv lists for a model.
"""

import re
import sys
from argparse import ArgumentParser, Namespace
from functools import partial
from operator import itemgetter
from pathlib import Path

from bench.harness.field_table import HEADINGS, cells_of, print_summary
from bench.harness.launch import BIN, DATA, Report, data_folder
from bench.harness.models import expected_rows, is_solved, own_options, time_model, unpacked
from bench.harness.saved import (
    PeerFile,
    add_saving_arguments,
    fingerprint,
    processor_name,
    write_json,
)
from bench.harness.table import Table
from bench.peers.foreign import Absent
from bench.peers.ipopt import Ipopt
from bench.peers.pounce import Pounce

Peer = Ipopt | Pounce


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "folder", nargs="?", type=data_folder, default=DATA / "field", help="a path or a set's name"
    )
    parser.add_argument("options", nargs="*", help="for tricycle, as name=value")
    parser.add_argument("--also", nargs="+", type=data_folder, default=[], help="further folders")
    parser.add_argument("--only", default="", help="a regular expression for the names")
    parser.add_argument("--skip", help="a regular expression for names to leave out")
    parser.add_argument("--limit", type=float, default=45, help="processor seconds for each run")
    parser.add_argument("--our-limit", type=float, help="another limit for Tricycle alone")
    parser.add_argument("--rounds", type=int, default=1, help="each solver's fastest one counts")
    peers = ["IPOPT", "POUNCE"]
    parser.add_argument("--peers", nargs="*", choices=peers, default=peers)
    parser.add_argument("--ipopt", nargs="+", default=[], help="options for IPOPT, as name=value")
    add_saving_arguments(parser)


def installed_peers(arguments: Namespace) -> dict[str, Peer]:
    peers: dict[str, Peer] = {}
    for name in sorted(arguments.peers):
        try:
            peers[name] = Ipopt(arguments.ipopt) if name == "IPOPT" else Pounce()
        except Absent as reason:
            print(f"{name} is skipped: {reason}", file=sys.stderr)
    return peers


def fastest_round(solve: partial[Report], rounds: int) -> Report:
    """A run that does not solve the model is not repeated."""
    first = solve()
    others = [solve() for _ in range(rounds - 1 if is_solved(first) else 0)]
    return min([first, *filter(is_solved, others)], key=itemgetter("processor"))


def run_peers(
    model: Path, options: list[str], peers: dict[str, Peer], file: PeerFile, arguments: Namespace
) -> dict[str, Report]:
    def measure(peer: Peer, limit: float, saved: Report | None) -> Report:
        if saved and not is_solved(saved):
            return saved  # Only the time of a solve enters a ratio.
        return fastest_round(partial(peer.solve, model, limit, options), arguments.rounds)

    reports = {}
    limit = arguments.limit
    for name, peer in peers.items():
        conditions = {"peer": peer.name, "limit": arguments.limit, "model": fingerprint(model)}
        key = f"{model.stem}, {peer.name}"
        report = reports[name] = file.result(key, conditions, partial(measure, peer, limit))
        if is_solved(report):
            limit = min(limit, report["processor"])
    return reports


def run(arguments: Namespace) -> int:
    chosen = [
        (folder, row["name"], own_options(row))
        for folder in (arguments.folder, *arguments.also)
        for row in expected_rows(folder, arguments.only)
        if not (arguments.skip and re.search(arguments.skip, row["name"]))
    ]
    if not chosen:
        print(f"{arguments.folder} has no model that matches.", file=sys.stderr)
        return 2
    peers = installed_peers(arguments)
    file = PeerFile(arguments.peer_file, arguments.retime)
    if arguments.peers_only:
        for folder, name, options in chosen:
            with unpacked(folder, name) as model:
                for peer, report in run_peers(model, options, peers, file, arguments).items():
                    outcome = (report.get(k) for k in ("status", "iterations", "objective"))
                    print(name, peer, *outcome, f"{report['processor']:.2f} s", flush=True)
        return 0

    if not (BIN / "tricycle").exists():
        print(f"{BIN} has no tricycle; build it first.", file=sys.stderr)
        return 2
    our_limit = arguments.our_limit or arguments.limit
    results: Report = {
        "machine": processor_name(),
        "limit": arguments.limit,
        "our_limit": our_limit,
        "peers": {name: peer.name for name, peer in peers.items()},
        "models": {},
    }
    table = Table(*HEADINGS)
    for folder, name, options in chosen:
        with unpacked(folder, name) as model:
            reports = run_peers(model, options, peers, file, arguments)
            ours = partial(time_model, model, [*options, *arguments.options], our_limit)
            reports["Tricycle"] = fastest_round(ours, arguments.rounds)
        results["models"][name] = reports
        table.row(f"`{name}`", *cells_of(reports))
        if arguments.save:
            write_json(arguments.save, results)
    print_summary(results)
    return int(any(r["Tricycle"]["status"] == "error" for r in results["models"].values()))
