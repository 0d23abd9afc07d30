"""Warm set_values + factor, and one solve, on several threads against one.

Both solvers live in one process and take turns, a burst of calls at a time. The times are medians.
Each solution must reach the tolerance, and both solvers must find the same inertia.

"Copies" is what the machine allows: how much more work gets done by as many solvers of one thread
as there are threads, all factoring at once. Where cores share memory, a cache or a physical core,
that is less than their number.
"""

import ctypes
import re
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from statistics import geometric_mean, median
from time import perf_counter
from typing import Any

import numpy as np
from scipy import io, sparse

from bench.harness.launch import DATA
from bench.harness.library import Library
from bench.harness.saved import processor_name
from bench.harness.systems import first_existing, systems_or_shipped
from bench.harness.table import Table
from bench.peers.foreign import Failed
from bench.problems import nonsymmetric

MESHES = ["poisson_2d", "poisson_3d", "scenario_tree", "linked_blocks"]
LU = ["convection_2d", "convection_3d", "shooting", "power_grid", "circuit"]
# The order of the blocks, and their number.
CHAINS = [(4, 20000), (16, 2000), (64, 200), (200, 40), (500, 12)]
# Below this many seconds on one thread, a system counts as small.
SMALL = 3e-4


class Solver:
    """One solver of tricycle.h. `analyse` and `factor` are given its handle."""

    def __init__(self, order: int, threads: int, analyse: Any, factor: Any) -> None:
        self.handle = ctypes.c_void_p()
        library = Library.library
        world = ctypes.c_char.in_dll(library, "ompi_mpi_comm_world")
        self.check(library.tricycle_create(ctypes.byref(world), ctypes.byref(self.handle)))
        self.check(library.tricycle_set_option(self.handle, b"threads", str(threads).encode()))
        self.check(analyse(self.handle))
        self.factor = lambda: self.check(factor(self.handle))
        b, x = np.empty(order), np.empty(order)
        b[:] = np.random.default_rng(1).standard_normal(order)
        vectors = (b.ctypes, x.ctypes)
        self.solve = lambda: self.check(library.tricycle_solve(self.handle, 1, *vectors, None))

    def check(self, status: int) -> None:
        if status != 0:
            raise Failed(Library.library.tricycle_message(self.handle).decode())

    def negative_eigenvalues(self) -> int:
        """Or -1, for LU."""
        negative = ctypes.c_int64(-1)
        Library.library.tricycle_inertia(self.handle, None, ctypes.byref(negative), None, None)
        return negative.value

    def close(self) -> None:
        Library.library.tricycle_destroy(self.handle)


# Makes a solver with a given number of threads.
Maker = Callable[[int], Solver]


def from_entries(matrix: Any, symmetric: bool, stages: Any = None) -> Maker:
    entries = sparse.tril(matrix, format="coo") if symmetric else sparse.coo_array(matrix)
    sizes = (ctypes.c_int64(matrix.shape[0]), ctypes.c_int64(entries.nnz))
    indices = (entries.row.astype(np.int64).ctypes, entries.col.astype(np.int64).ctypes)
    values = entries.data.astype(np.float64).ctypes
    labels = None if stages is None else stages.ctypes
    library = Library.library
    return lambda threads: Solver(
        matrix.shape[0],
        threads,
        lambda it: library.tricycle_analyse(it, *sizes, *indices, values, labels, symmetric, 0),
        lambda it: library.tricycle_factor(it, values),
    )


def from_file(matrix: Any, stages: Any) -> Maker:
    labels = None if stages is None else np.loadtxt(stages, dtype=np.int32)
    return from_entries(io.mmread(matrix), True, labels)


def from_recipe(name: str) -> Maker:
    return from_entries(nonsymmetric.generate(name), False)


def from_blocks(order: int, stages: int, symmetric: bool) -> Maker:
    """Random blocks, with enough on the diagonal to make a symmetric chain positive definite."""
    diagonal, lower, upper = np.random.default_rng(order).uniform(-1, 1, (3, stages, order, order))
    if symmetric:
        diagonal = (diagonal + diagonal.transpose(0, 2, 1)) / 2
    diagonal = np.ascontiguousarray(diagonal + 4 * np.sqrt(order) * np.eye(order))
    blocks = (diagonal.ctypes, lower.ctypes, None if symmetric else upper.ctypes)
    sizes = np.full(stages, order, np.int32).ctypes
    library = Library.library
    return lambda threads: Solver(
        order * stages,
        threads,
        lambda it: library.tricycle_analyse_blocks(it, stages, sizes, *blocks, symmetric),
        lambda it: library.tricycle_factor_blocks(it, *blocks),
    )


def cases() -> Iterator[tuple[str, str, Callable[[], Maker]]]:
    """The family, the name, and what loads the system."""
    for name in MESHES:
        if matrix := first_existing(DATA / "general" / f"{name}.mtx.gz"):
            stages = first_existing(DATA / "general" / f"{name}.stages")
            yield "general", name, partial(from_file, matrix, stages)
    for folder, pattern in (("kkt", "_late|pendulum_500$"), ("kkt_field", "")):
        for system in systems_or_shipped(DATA / folder, pattern):
            yield folder, system.name, partial(from_file, system.matrix, system.stages)
    for family, symmetric in (("dense", True), ("dense_lu", False)):
        for order, length in CHAINS:
            yield family, f"{family}_{order}", partial(from_blocks, order, length, symmetric)
    for name in LU:
        yield "sparse_lu", name, partial(from_recipe, name)


def burst(call: Callable[[], None], seconds: float) -> list[float]:
    """The times of calls in a row. The first finds the cache cold, and is left out."""
    times: list[float] = []
    while len(times) < 2 or sum(times) < seconds:
        start = perf_counter()
        call()
        times.append(perf_counter() - start)
    return times[1:]


def bursts_at_once(calls: list[Callable[[], None]], seconds: float) -> list[float]:
    """The calls release the interpreter's lock."""
    with ThreadPoolExecutor(len(calls)) as pool:
        return [time for own in pool.map(partial(burst, seconds=seconds), calls) for time in own]


def median_times(bursts: list[Callable[[], list[float]]], rounds: int) -> list[float]:
    times: list[list[float]] = [[] for _ in bursts]
    for _ in range(rounds):
        for run_burst, own in zip(bursts, times, strict=True):
            own += run_burst()
    return [median(own) for own in times]


def measure(make: Maker, arguments: Namespace) -> tuple[float, float, float, float]:
    """The seconds on one thread, and the gains: in factoring, by copies, and in solving."""
    shared = make(arguments.threads)
    copies = [make(1) for _ in range(arguments.threads)]
    both, seconds = (copies[0], shared), arguments.seconds
    factoring = [partial(burst, solver.factor, seconds) for solver in both]
    factoring.append(partial(bursts_at_once, [copy.factor for copy in copies], seconds))
    one, many, crowded = median_times([*factoring], arguments.rounds)
    solves = median_times([partial(burst, s.solve, seconds / 3) for s in both], arguments.rounds)
    if shared.negative_eigenvalues() != copies[0].negative_eigenvalues():
        raise Failed("the threads changed the inertia")
    for solver in (shared, *copies):
        solver.close()
    return one, one / many, len(copies) * one / crowded, solves[0] / solves[1]


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--only", default="", help="a regular expression for FAMILY/NAME")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=0.03, help="of one burst")
    parser.add_argument("--brief", action="store_true", help="only the geometric means by family")


def run(arguments: Namespace) -> int:
    Library.load()
    families: dict[str, list[list[float]]] = {}
    table = (
        None if arguments.brief else Table("System", "1 thread, ms", "Factor", "Copies", "Solve")
    )
    for family, name, load in cases():
        if not re.search(arguments.only, f"{family}/{name}"):
            continue
        seconds, *gains = measure(load(), arguments)
        families.setdefault("small" if seconds < SMALL else family, []).append(gains)
        if table:
            table.row(f"`{name}`", 1e3 * seconds, *gains)
    table = Table("Family", "Systems", "Factor", "Lowest", "Highest", "Copies", "Solve")
    for family, rows in families.items():
        factor, *others = zip(*rows, strict=True)
        spread = (geometric_mean(factor), min(factor), max(factor))
        table.row(f"`{family}`", len(rows), *spread, *map(geometric_mean, others))
    print(f"\n{arguments.threads} threads against one, in wall time on {processor_name()}.")
    return 0
