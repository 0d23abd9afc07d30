"""Tuning and timing a linear solver on one system, in processor time.

Doubts go the peer's way. It is handed the equilibrated matrix, its analysis sees the very values
that it will factor, and of its refinement only the solves are timed, not the residuals.

The clock is the one thread's, because the process's moves only by ticks once a limit is set on it.
"""

import copy
from functools import partial
from math import inf
from operator import itemgetter
from statistics import median
from time import perf_counter, thread_time

import numpy as np
from scipy import io, sparse

from bench.harness.launch import Report
from bench.harness.systems import System
from bench.peers.banded import Banded
from bench.peers.direct import DirectSolver, Setting, Vector, columns_of
from bench.peers.feral import Feral
from bench.peers.foreign import Absent, Failed, isolated
from bench.peers.mumps_serial import Mumps
from bench.peers.pardiso import Pardiso

SOLVERS: dict[str, type[DirectSolver]] = {
    "MUMPS": Mumps,
    "PARDISO": Pardiso,
    "FERAL": Feral,
    "ScaLAPACK": Banded,
}
MOST_STEPS = 10
TUNING_COLUMNS = 16
# Noise can put the best setting second or third, so that many are kept and timed.
FINALISTS = 3
# Processor seconds for the trial of a setting, before any setting has succeeded.
FIRST_LIMIT = 30


class Trial:
    """A system and its right-hand sides. With several of them, only the solve is timed."""

    def __init__(self, system: System, tolerance: float, columns: int = 1) -> None:
        self.system, self.tolerance = system, tolerance
        self.given = sparse.csr_array(io.mmread(system.matrix))
        order = self.given.shape[0]
        self.scale, self.scaled = np.ones(order), self.given
        for _ in range(10):
            largest = abs(self.scaled).max(axis=1).toarray().ravel()
            self.scale = self.scale * np.exp2(-np.round(np.log2(largest + (largest == 0)) / 2))
            factors = sparse.diags_array(self.scale)
            self.scaled = sparse.csr_array(factors @ self.given @ factors)
        self.norm = abs(self.scaled).sum(axis=1).max()
        if columns > 1:
            self.scale = self.scale[:, None]
            solutions = self.scale * np.random.default_rng(1).standard_normal((order, columns))
            self.rhs = np.asfortranarray(self.given @ solutions)
        elif system.rhs:
            self.rhs = np.ravel(io.mmread(system.rhs))
        else:
            self.rhs = self.given @ np.ones(order)

    def backward_error(self, x: Vector) -> float:
        """The largest of any column of a solution of the equilibrated system."""
        rhs = self.scale * self.rhs
        size = self.norm * np.abs(x).max(axis=0) + np.abs(rhs).max(axis=0)
        return float(np.max(np.abs(rhs - self.scaled @ x).max(axis=0) / size))

    def measure(
        self, kind: type[DirectSolver], setting: Setting, runs: int, most_steps: int = MOST_STEPS
    ) -> Report:
        """The median of warm runs. Raises Failed unless the inertia and the error are right.

        It loads the solver's libraries and frees nothing, so call it through `isolated`.
        """
        equilibrated = setting.get("equilibrated", True)
        matrix = self.scaled if equilibrated else self.given
        rhs = np.asfortranarray(self.scale * self.rhs) if equilibrated else self.rhs
        unit = 1 if equilibrated else self.scale

        kind.load()
        wall_start, start = perf_counter(), thread_time()
        solver = kind(matrix, setting)
        solver.reload()
        if solver.factor() not in (None, self.system.inertia[1]):
            raise Failed("the inertia is wrong")
        setup = thread_time() - start
        x, steps = solver.solve(rhs), 0
        while not (error := self.backward_error(x / unit)) <= self.tolerance:
            if steps == most_steps or not np.isfinite(error):
                raise Failed(f"the backward error stays at {error:.1e}")
            x, steps = x + solver.solve(np.asfortranarray(rhs - matrix @ x)), steps + 1

        times: list[float] = []
        # Quick runs are repeated more, until they add up to a hundredth of a second for each run.
        while len(times) < runs or (sum(times) < 0.01 * runs and len(times) < 100 * runs):
            solver.reload()
            run_start = thread_time()
            if rhs.ndim == 1:
                solver.factor()
            for _ in range(1 + steps):
                solver.solve(rhs)
            times.append(thread_time() - run_start)
        return {
            "warm": median(times),
            "fastest": min(times),
            "setup": setup,
            "backward_error": error,
            "steps": steps,
            "processor": thread_time() - start,
            "whole": perf_counter() - wall_start,
        }

    def tune(self, kind: type[DirectSolver]) -> list[Setting]:
        """The fastest few accurate settings, the best first. Raises Absent if there is none."""
        trial = copy.copy(self)
        if columns_of(self.rhs) > TUNING_COLUMNS:
            trial.rhs = self.rhs[:, :TUNING_COLUMNS]
        runs = 3 if self.rhs.ndim == 1 else 2
        first = {control: values[0] for control, values in kind.CONTROLS.items()}
        changes = [{name: value} for name, values in kind.CONTROLS.items() for value in values[1:]]
        best, fastest, limit, failures = first, inf, float(FIRST_LIMIT), []
        accurate: list[tuple[float, Setting]] = []
        for change in [{}, *changes]:
            setting = {**best, **change}
            try:
                report = isolated(partial(trial.measure, kind, setting, runs), limit)
            except Failed as failure:
                failures.append(str(failure))
                continue
            accurate.append((report["fastest"], setting))
            if report["fastest"] < fastest:
                # A later setting is given up when it has taken far longer than this one.
                best, fastest, limit = setting, report["fastest"], 1 + 4 * report["processor"]
        if not accurate:
            raise Absent(f"no setting is accurate; with the first, {failures[0]}")
        return [setting for _, setting in sorted(accurate, key=itemgetter(0))[:FINALISTS]]
