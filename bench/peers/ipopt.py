"""The IPOPT of the casadi wheel, as a program that reads and evaluates a .nl file through ASL."""

import json
import re
import tempfile
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from bench.harness.launch import Report
from bench.harness.process import run_limited
from bench.peers.foreign import compile_c
from bench.peers.wheel import ipopt_version, mumps_version, wheel_flags, wheel_name

QUIET = {"print_level": "0", "sb": "yes"}
TUNED = {
    "mumps_permuting_scaling": "0",
    "mumps_scaling": "8",
    "mumps_pivot_order": "0",
    "mumps_pivtol": "1e-4",
}
# IPOPT's return codes in Tricycle's words. Our limit gives 5, and a solved square system 6.
STATUSES = {
    0: "optimal",
    1: "acceptable",
    2: "infeasible",
    4: "diverging",
    5: "time_limit",
    6: "optimal",
    -1: "iteration_limit",
    -4: "time_limit",
    -5: "time_limit",
}
# With these options the report gains `linear_algebra` seconds, from IPOPT's own clocks.
CLOCKED = ["print_timing_statistics=yes", "print_level=3"]
# This clock covers analysis, factorization and solves. That of factorization stays 0 with MUMPS.
LINEAR_CLOCK = re.compile(r"StdAugSystemSolverMultiSolve\.*: +([\d.]+) \(sys: +([\d.]+)")


@cache
def program(name: str = "ipopt_asl") -> Path:
    flags = [*wheel_flags(), "-I/usr/include/ampl-netlib-solvers"]
    return compile_c(name, [*flags, "-lipopt", "-lamplsolver", "-ldl", "-lm"])


def by_name(options: Sequence[str]) -> dict[str, str]:
    return dict(option.split("=", 1) for option in options)


class Ipopt:
    """Options are written as name=value, and take the place of tuned ones of the same name."""

    def __init__(self, options: Sequence[str] = ()) -> None:
        self.program = program()
        self.options = {**QUIET, **TUNED, **by_name(options)}
        solver = self.options.get("linear_solver", "mumps")
        if solver == "mumps":
            solver = f"serial MUMPS {mumps_version()}"
        self.name = f"IPOPT {ipopt_version()} with {solver}, of {wheel_name()}"
        if options:
            self.name += f" (`{' '.join(options)}`)"

    def solve(self, model: Path, limit: float, options: Sequence[str] = ()) -> Report:
        """All times but `whole` are processor time. `solver` is outside reading and evaluation."""
        with tempfile.NamedTemporaryFile("w", suffix=".opt") as file:
            chosen = self.options | by_name(options)
            file.writelines(f"{name} {value}\n" for name, value in chosen.items())
            file.flush()
            done = run_limited([self.program, model, file.name, str(limit)], limit)
        lines = [line for line in done.output.splitlines() if line.startswith('{"code"')]
        if not lines:
            return done.without_report(limit)
        report: Report = {**json.loads(lines[-1]), **done.measures()}
        report["status"] = STATUSES.get(report["code"], "failed")
        report["message"] = done.output.replace(lines[-1], "").strip()[-300:]
        report["objective"] = float(report["objective"])
        seconds = report["seconds"]
        seconds["solver"] = seconds["total"] - seconds["read"] - seconds["evaluation"]
        if clock := LINEAR_CLOCK.search(done.output):
            seconds["linear_algebra"] = float(clock[1]) + float(clock[2])
        return report


class IpoptHomotopy(Ipopt):
    """For a model with complementarity: see native/ipopt_homotopy.c."""

    def __init__(self, options: Sequence[str] = ()) -> None:
        super().__init__(options)
        self.program = program("ipopt_homotopy")
