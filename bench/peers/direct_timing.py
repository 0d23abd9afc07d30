"""Tuning and timing a peer on one system.

Doubts go the peer's way. It is handed the equilibrated matrix, its analysis sees the very values
that it will factor, and it is told how many refinement steps it needs, so it never checks an error.
"""

from contextlib import closing
from statistics import median
from time import perf_counter

import numpy as np
from scipy import io, sparse

from bench.harness.launch import Report
from bench.harness.systems import System
from bench.peers.direct_solvers import SOLVERS, DirectSolver, Failed, Setting, Vector
from bench.peers.foreign import Absent

MOST_STEPS = 10


class Trial:
    def __init__(self, peer: str, system: System, tolerance: float) -> None:
        self.kind, self.system, self.tolerance = SOLVERS[peer], system, tolerance
        self.given = sparse.csr_array(io.mmread(system.matrix))
        ones = np.ones(self.given.shape[0])
        self.rhs = np.ravel(io.mmread(system.rhs)) if system.rhs else self.given @ ones
        self.scale, self.scaled = ones, self.given
        for _ in range(10):
            largest = abs(self.scaled).max(axis=1).toarray().ravel()
            self.scale = self.scale * np.exp2(-np.round(np.log2(largest + (largest == 0)) / 2))
            factors = sparse.diags_array(self.scale)
            self.scaled = sparse.csr_array(factors @ self.given @ factors)
        self.norm = abs(self.scaled).sum(axis=1).max()

    def backward_error(self, x: Vector) -> float:
        """Of a solution of the equilibrated system, as Tricycle measures its own."""
        rhs = self.scale * self.rhs
        size = self.norm * np.abs(x).max() + np.abs(rhs).max()
        return float(np.abs(rhs - self.scaled @ x).max() / size)

    def measure(self, setting: Setting, repeat: int) -> Report:
        """The median of warm runs. Raises Failed unless the inertia and the error are right."""
        equilibrated = setting.get("equilibrated", True)
        matrix = self.scaled if equilibrated else self.given
        rhs = self.scale * self.rhs if equilibrated else self.rhs
        unit = 1 if equilibrated else self.scale

        def correction(solver: DirectSolver, x: Vector) -> Vector:
            return solver.solve(rhs - matrix @ x)

        with closing(self.kind(matrix, setting)) as solver:
            solver.reload()
            if solver.factor() not in (None, self.system.inertia[1]):
                raise Failed("the inertia is wrong")
            x, steps = solver.solve(rhs), 0
            while not (error := self.backward_error(x / unit)) <= self.tolerance:
                if steps == MOST_STEPS or not np.isfinite(error):
                    raise Failed(f"the backward error stays at {error:.1e}")
                x, steps = x + correction(solver, x), steps + 1
            times = []
            for _ in range(repeat):
                solver.reload()
                start = perf_counter()
                solver.factor()
                x = solver.solve(rhs)
                for _ in range(steps):
                    x += correction(solver, x)
                times.append(perf_counter() - start)
        return {"warm": median(times), "backward_error": error, "steps": steps, "setting": setting}


def tune(peer: str, system: System, tolerance: float) -> Setting:
    """The fastest accurate setting."""
    trial = Trial(peer, system, tolerance)
    failures = []

    def seconds(setting: Setting) -> float:
        try:
            return float(trial.measure(setting, 2)["warm"])
        except Failed as failure:
            failures.append(str(failure))
            return float("inf")

    best = {control: values[0] for control, values in trial.kind.CONTROLS.items()}
    fastest = seconds(best)
    for control, values in trial.kind.CONTROLS.items():
        for value in values[1:]:
            setting = {**best, control: value}
            if (taken := seconds(setting)) < fastest:
                best, fastest = setting, taken
    if fastest == float("inf"):
        raise Absent(f"no setting is accurate; with the first, {failures[0]}")
    return best


def measure(peer: str, system: System, tolerance: float, setting: Setting) -> Report:
    return Trial(peer, system, tolerance).measure(setting, 5)
