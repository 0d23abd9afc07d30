"""Tricycle beside tuned linear solvers on a list of systems: the measurements and their table."""

import sys
from argparse import ArgumentParser, Namespace
from functools import cache, cached_property, partial
from math import inf
from operator import itemgetter

import numpy as np

from bench.harness.launch import Report, race
from bench.harness.library import Library
from bench.harness.ratios import Ratios
from bench.harness.saved import (
    PeerFile,
    add_saving_arguments,
    fingerprint,
    processor_name,
    warn_if_busy,
    write_json,
)
from bench.harness.systems import System
from bench.harness.table import Table, pair
from bench.peers.direct_timing import SOLVERS, Trial
from bench.peers.foreign import Absent, Failed, isolated
from bench.peers.mumps_mpi import mumps_mpi_name, tune_mumps

CLOCKS = {
    "program": "Tricycle's times are the wall times that `tricycle-kkt` reports",
    "library": "Tricycle is called through its C interface, and timed in processor time",
}
WARM_RUNS = 5


def add_race_arguments(parser: ArgumentParser, via: str | None = "program") -> None:
    """Without `via`, there is no choice: Tricycle is called through the library."""
    peers = ["MUMPS", "PARDISO", "FERAL"]
    parser.add_argument("--peers", nargs="*", choices=SOLVERS, default=peers, help="on one rank")
    parser.add_argument("--rounds", type=int, default=3, help="Tricycle's fastest one counts")
    parser.add_argument("--tolerance", type=float, default=1e-14, help="the peers' backward error")
    if via:
        parser.add_argument(
            "--via", choices=CLOCKS, default=via,
            help="time tricycle-kkt by its wall clock, or the C interface in processor time",
        )  # fmt: skip
    else:
        parser.set_defaults(via="library")
    add_saving_arguments(parser)


@cache
def name_of(peer: str) -> str | None:
    """The version and build of a peer, or None if it is absent."""
    try:
        return SOLVERS[peer].prepare()
    except Absent as reason:
        print(f"{peer} is skipped: {reason}", file=sys.stderr)
        return None


class Heat:
    """The runs on one system. Each gives a report with `warm` seconds, or with a `failure`."""

    def __init__(self, system: System, arguments: Namespace, ranks: int, columns: int) -> None:
        self.system, self.arguments, self.ranks, self.columns = system, arguments, ranks, columns

    @cached_property
    def trial(self) -> Trial:
        return Trial(self.system, self.arguments.tolerance, self.columns)

    def program(self, words: list[str]) -> Report:
        entrant = {"": [*self.system.arguments(), *words]}
        try:
            report = race(self.ranks, entrant, self.arguments.rounds)[""]
        except RuntimeError as error:
            return {"failure": str(error)}
        if report["exit"] != 0 or not self.system.has_inertia_of(report):
            return {"failure": report["message"] or "the inertia is wrong"}
        seconds = report["seconds"]
        return {**report, "setup": seconds["analyse"] + seconds["first_factor"]}

    def ours(self) -> Report:
        if self.arguments.via == "program" or self.ranks > 1:
            return self.program([])
        stages = np.loadtxt(self.system.stages) if self.system.stages else None
        setting = {"equilibrated": False, "stages": stages}
        runs = WARM_RUNS if self.columns == 1 else 1
        measure = partial(self.trial.measure, Library, setting, runs, most_steps=0)
        try:
            rounds = (isolated(measure) for _ in range(self.arguments.rounds))
            return min(rounds, key=itemgetter("warm"))
        except Failed as failure:
            return {"failure": str(failure)}

    def serial_peer(self, peer: str, saved: Report | None) -> Report:
        if saved and "failure" in saved:
            return saved
        kind, runs = SOLVERS[peer], WARM_RUNS if self.columns == 1 else 1
        try:
            finalists = saved["finalists"] if saved else self.trial.tune(kind)
        except Absent as failure:
            return {"failure": str(failure)}
        reports: list[Report] = []
        # A run with many columns takes seconds, so only the best setting gets one.
        for setting in finalists[: None if self.columns == 1 else 1]:
            try:
                report = isolated(partial(self.trial.measure, kind, setting, runs))
                reports.append({**report, "setting": setting, "finalists": finalists})
            except Failed as failure:
                reports.append({"failure": str(failure)})
        return min(reports, key=lambda report: report.get("warm", inf))

    def parallel_peer(self, saved: Report | None) -> Report:
        if saved and "setting" in saved:
            words = saved["setting"]
        else:
            words = tune_mumps(self.ranks, self.system.arguments(), self.system.has_inertia_of)
        return {**self.program(words), "setting": words}

    def peers(self, names: dict[str, str], file: PeerFile) -> dict[str, Report]:
        results = {}
        for peer, name in names.items():
            key = f"{self.system.name}, {self.ranks} rank(s), {self.columns} column(s), {peer}"
            conditions = {"peer": name, "tolerance": self.arguments.tolerance}
            conditions["matrix"] = fingerprint(self.system.matrix)
            measure = partial(self.serial_peer, peer) if self.ranks == 1 else self.parallel_peer
            results[peer] = file.result(key, conditions, measure)
        return results


def ratios_to(peers: list[str], systems: dict[str, dict[str, Report]]) -> Ratios:
    """Each system's time with the fastest of these peers, over its time with Tricycle."""
    ratios = Ratios()
    for name, reports in systems.items():
        theirs = [reports[peer]["warm"] for peer in peers if "warm" in reports.get(peer, {})]
        if theirs and "warm" in reports["Tricycle"]:
            ratios[name] = min(theirs) / reports["Tricycle"]["warm"]
    return ratios


def cells_of(reports: dict[str, Report], peers: list[str], unit: float) -> list[object]:
    def time(solver: str, field: str, unit: float) -> float | None:
        return reports[solver][field] / unit if field in reports[solver] else None

    accurate = [peer for peer in peers if "warm" in reports[peer]]
    fastest = min(accurate, key=lambda peer: reports[peer]["warm"], default=None)
    return [
        *(time(solver, "warm", unit) for solver in ["Tricycle", *peers]),
        ratios_to(peers, {"": reports}).get(""),
        pair(time("Tricycle", "setup", 1e-3), fastest and time(fastest, "setup", 1e-3)),
    ]


def compare_all(
    systems: list[System], arguments: Namespace, ranks: int = 1, columns: int = 1, unit: str = "ms"
) -> int:
    """Prints the table and its summary. The exit code is 1 if Tricycle failed on any system."""
    if not systems:
        print("No system matches.", file=sys.stderr)
        return 2
    names = {"MUMPS": mumps_mpi_name()}
    if ranks == 1:
        names = {peer: name for peer in arguments.peers if (name := name_of(peer))}
    file = PeerFile(arguments.peer_file, arguments.retime)
    if arguments.peers_only:
        for system in systems:
            for peer, report in Heat(system, arguments, ranks, columns).peers(names, file).items():
                print(system.name, peer, report.get("warm"), report.get("failure", ""), flush=True)
        return 0

    peers = list(names)
    times = (f"{solver}, {unit}" for solver in ["Tricycle", *peers])
    table = Table("System", *times, "Ratio to the fastest", "Set-up, ms: ours / its")
    results: dict[str, dict[str, Report]] = {}
    for system in systems:
        heat = Heat(system, arguments, ranks, columns)
        results[system.name] = {**heat.peers(names, file), "Tricycle": heat.ours()}
        seconds = {"ms": 1e-3, "µs": 1e-6}[unit]
        table.row(f"`{system.name}`", *cells_of(results[system.name], peers, seconds))

    print()
    for peer, name in names.items():
        print(f"- Against {name}: {ratios_to([peer], results)}.")
    if len(peers) > 1:
        print(f"- Against the fastest peer on each system: {ratios_to(peers, results)}.")
    for system_name, reports in results.items():
        for solver, report in reports.items():
            if "failure" in report:
                print(f"- {solver} fails on `{system_name}`: {report['failure']}.")
    clock = CLOCKS[arguments.via if ranks == 1 else "program"]
    print(f"- {ranks} rank(s) on {processor_name()}. {clock}.")
    warn_if_busy(report for reports in results.values() for report in reports.values())
    if arguments.save:
        write_json(arguments.save, {"peers": names, "systems": results})
    return int(any("failure" in reports["Tricycle"] for reports in results.values()))
