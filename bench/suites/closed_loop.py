"""Warm solves of six control and estimation loops from CasADi, beside fatrop and tuned IPOPT.

One closed loop is recorded with IPOPT, and each solver then gets the same parameters and the same
shifted last solution at every sample. A sample's time is the least of several rounds. The tables
give the mean and the worst sample. A solver that fails, or finds another objective, gets no figure.

For each loop, each solver gets the best of the same four first barrier parameters. fatrop runs on
the AVX2 build of BLASFEO, and CasADi gives it no multipliers to start from. Outside evaluation, it
and Tricycle are timed by their own clocks, which leave out CasADi's work.
"""

import ctypes
import os
import re
import subprocess
import sys
from argparse import ArgumentParser, Namespace
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any

import casadi
import numpy as np

from bench.harness.launch import BUILD, ROOT, bench_program
from bench.harness.ratios import Ratios
from bench.harness.saved import processor_name
from bench.harness.table import Table, pair
from bench.peers.blasfeo import in_place_of_the_wheels
from bench.peers.foreign import Absent
from bench.peers.ipopt import TUNED
from bench.peers.wheel import wheel_name
from bench.problems.closed_loops import LOOPS, Loop

Arguments = dict[str, Any]

COLD = {"print_level": 0, "sb": "yes", "tol": 1e-8}
PUSHES = ["bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac", "mult_bound_push"]
FIRST_MUS = [1e-2, 1e-4, 1e-6, 1e-9]
WITH_MUMPS = {name: float(value) if "e" in value else int(value) for name, value in TUNED.items()}
WITH_US = {"linear_solver": "ma97", "hsllib": str(BUILD.resolve() / "lib/libtricycle_ipopt.so")}
OURS, FATROP, IPOPT, INSIDE = "Tricycle", "fatrop", "IPOPT", "IPOPT with our library"


@dataclass
class Times:
    """Milliseconds for each sample."""

    whole: Any
    outside_evaluation: Any
    iterations: float


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--only", default="", help="a regular expression for the names")
    parser.add_argument("--samples", type=int, default=30, help="warm solves in a loop")
    parser.add_argument("--rounds", type=int, default=3, help="how often each is timed")


def warm_start(mu: float) -> Arguments:
    pushes = {f"warm_start_{name}": min(mu, 1e-6) for name in PUSHES}
    return {**COLD, "warm_start_init_point": "yes", "mu_init": mu, **pushes}


def record(loop: Loop, samples: int) -> list[tuple[Arguments, float]]:
    """The arguments of each warm solve, and its objective."""

    cold, warm = (solver_for(loop, "ipopt", options) for options in (COLD, warm_start(1e-4)))
    given, random, recorded = loop.first, np.random.default_rng(0), []
    solution = cold(**given)
    for _ in range(samples):
        given = given | {
            "p": loop.advance(solution["x"].full().ravel(), given["p"], random),
            "x0": solution["x"][loop.variable_shift],
            "lam_x0": solution["lam_x"][loop.variable_shift],
            "lam_g0": solution["lam_g"][loop.row_shift],
        }
        solution = warm(**given)
        if not warm.stats()["success"]:
            raise RuntimeError(f"IPOPT fails in the loop: {warm.stats()['return_status']}")
        recorded.append(({key: casadi.DM(v) for key, v in given.items()}, float(solution["f"])))
    return recorded


def solver_for(loop: Loop, name: str, options: Arguments) -> Any:
    settings: Arguments = {name: options, "print_time": False, "record_time": True, "expand": True}
    if name == "fatrop":
        equality = np.equal(loop.first["lbg"], loop.first["ubg"]).tolist()
        settings |= {"structure_detection": "auto", "equality": equality}
    # CasADi takes long to make the derivatives, so solvers of one kind share them.
    known = loop.derivatives.setdefault(name, {})
    solver = casadi.nlpsol("solver", name, loop.problem, settings | {"cache": known})
    known |= {function: solver.get_function(function) for function in solver.get_function()}
    return solver


def outside_evaluation(stats: Arguments) -> tuple[float, int]:
    """Seconds, and iterations."""
    if own := stats.get("fatrop"):
        evaluation = sum(own[k] for k in own if k.startswith("eval_") and k.endswith("_time"))
        return own["time_total"] - evaluation, own["iterations_count"]
    if "t_wall_solver" in stats:
        return stats["t_wall_solver"] - stats["t_wall_evaluation"], stats["iter_count"]
    evaluation = sum(value for key, value in stats.items() if key.startswith("t_wall_nlp_"))
    return stats["t_wall_total"] - evaluation, stats["iter_count"]


def replay(
    solver: Any, recorded: list[tuple[Arguments, float]], best: Times | None
) -> Times | None:
    rows = []
    for given, objective in recorded:
        start = perf_counter()
        solution = solver(**given)
        whole, stats = perf_counter() - start, solver.stats()
        if not stats["success"] or abs(solution["f"] - objective) > 1e-5 * max(1, abs(objective)):
            return None
        rows.append((whole, *outside_evaluation(stats)))
    whole_times, own_times, iterations = np.array(rows).T
    now = Times(1e3 * whole_times, 1e3 * own_times, float(iterations.mean()))
    if best:
        now.whole = np.minimum(now.whole, best.whole)
        now.outside_evaluation = np.minimum(now.outside_evaluation, best.outside_evaluation)
    return now


def tuned(loop: Loop, name: str, recorded: list[tuple[Arguments, float]]) -> Arguments:
    """The start that takes the fewest iterations, of those that solve every sample."""

    def iterations(options: Arguments) -> float:
        times = replay(solver_for(loop, name, options), recorded, None)
        return times.iterations if times else np.inf

    if name != "fatrop":
        return min((warm_start(mu) for mu in FIRST_MUS), key=iterations)
    cold = {"print_level": 0, "tol": COLD["tol"]}
    starts = [{"mu_init": mu, "bound_push": mu, "bound_frac": mu} for mu in FIRST_MUS]
    return min((cold | start for start in starts), key=iterations)


def measure(loop: Loop, arguments: Namespace, with_fatrop: bool) -> dict[str, Times]:
    recorded = record(loop, arguments.samples)
    for_ipopt = tuned(loop, "ipopt", recorded)
    solvers = {
        OURS: solver_for(loop, "tricycle", tuned(loop, "tricycle", recorded)),
        IPOPT: solver_for(loop, "ipopt", for_ipopt | WITH_MUMPS),
        INSIDE: solver_for(loop, "ipopt", for_ipopt | WITH_US),
    }
    if with_fatrop:
        solvers[FATROP] = solver_for(loop, "fatrop", tuned(loop, "fatrop", recorded))
    best: dict[str, Times] = {}
    for _ in range(arguments.rounds):
        for name, solver in list(solvers.items()):
            if times := replay(solver, recorded, best.pop(name, None)):
                best[name] = times
            else:
                del solvers[name]
    return best


def load_plugin_and_blasfeo() -> bool:
    """Returns whether fatrop can be timed."""
    if (BUILD / "CMakeCache.txt").exists():
        fetch = [str(ROOT / "python/casadi_headers.py"), str(BUILD / "casadi"), "installed"]
        subprocess.run([sys.executable, *fetch], stdout=sys.stderr, check=True)
        bench_program("casadi_nlpsol_tricycle")
    os.environ["CASADIPATH"] = str(BUILD.resolve() / "lib" / "casadi")
    try:
        ctypes.CDLL(str(in_place_of_the_wheels()))
        casadi.load_nlpsol("fatrop")
        if (
            f"{Path(casadi.__file__).resolve().parent}/libblasfeo"
            in Path("/proc/self/maps").read_text()
        ):
            raise Absent("it has loaded the wheel's BLASFEO, which is plain C")
    except Absent as reason:
        print(f"fatrop is skipped: {reason}")
        return False
    return True


def run(arguments: Namespace) -> int:
    with_fatrop = load_plugin_and_blasfeo()
    chosen = [make for make in LOOPS if re.search(arguments.only, make.__name__)]
    results = {make.__name__: measure(make(), arguments, with_fatrop) for make in chosen}
    print(f"Milliseconds for a warm solve, as mean / worst, with the solvers of {wheel_name()}.")
    names = [OURS, FATROP, IPOPT, INSIDE]
    for field, title in [("outside_evaluation", "Outside evaluation"), ("whole", "Whole call")]:
        table = Table(title, *(name.ljust(13) for name in names))
        for loop, best in results.items():
            times = [getattr(best[name], field) if name in best else None for name in names]
            table.row(f"`{loop}`", *(t if t is None else pair(t.mean(), t.max()) for t in times))
    table = Table("Mean iterations", *names)
    for loop, best in results.items():
        table.row(f"`{loop}`", *(best[name].iterations if name in best else None for name in names))

    print()
    for title, ours, peer, field in [
        ("Our optimizer against fatrop, outside evaluation", OURS, FATROP, "outside_evaluation"),
        ("The whole call, against tuned IPOPT", OURS, IPOPT, "whole"),
        (
            "Our library against tuned MUMPS, outside evaluation",
            INSIDE,
            IPOPT,
            "outside_evaluation",
        ),
    ]:
        ratios = Ratios()
        for loop, best in results.items():
            if ours in best and peer in best:
                ratios[loop] = getattr(best[peer], field).mean() / getattr(best[ours], field).mean()
        print(f"- {title}: {ratios}.")
    print(f"- Wall time on one core of {processor_name()}.")
    return int(any(OURS not in best or INSIDE not in best for best in results.values()))
