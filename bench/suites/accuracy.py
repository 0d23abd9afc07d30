"""Inertia and backward error of every method on every rank count, judged by SciPy."""

import tempfile
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse

from bench.harness.launch import DATA, run_kkt
from bench.harness.systems import System, systems_or_shipped
from bench.harness.table import Table

VARIANTS = {
    "auto": [],
    "partitioned": ["--method", "partitioned"],
    "tcr": ["--method", "tcr"],
    "tcr-slack": ["--method", "tcr", "--singular-blocks", "slack"],
    "tcr-general": ["--method", "tcr", "--form", "general"],
    "ycr": ["--method", "ycr"],
    "ycr-general": ["--method", "ycr", "--form", "general"],
    "mumps-kernel": ["--method", "partitioned", "--kernel", "mumps"],
    "mumps": ["--method", "mumps"],
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--data", type=Path, default=DATA / "kkt")
    parser.add_argument("--only", default="", help="a regular expression for the names")
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 2, 3, 5, 8])
    parser.add_argument("--unlabelled", action="store_true", help="leave out the stage files")
    parser.add_argument("--shuffle", action="store_true", help="permute the rows at random")
    parser.add_argument("--chains", action="store_true", help="fail any run that goes to MUMPS")
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=["auto"])


class Judge:
    """One system, equilibrated by Ruiz's iteration."""

    def __init__(self, system: System) -> None:
        self.matrix = scipy.sparse.csr_array(scipy.io.mmread(system.matrix))
        ones = np.ones(self.matrix.shape[0])
        self.rhs = np.ravel(scipy.io.mmread(system.rhs)) if system.rhs else self.matrix @ ones
        self.scales = ones
        for _ in range(20):
            largest = np.ravel(self.scaled().max(axis=1).toarray())
            self.scales = self.scales / np.sqrt(np.where(largest > 0, largest, 1))

    def scaled(self) -> Any:
        diagonal = scipy.sparse.diags_array(self.scales)
        return abs(diagonal @ self.matrix @ diagonal)

    def backward_error(self, x: Any) -> float:
        residual = np.max(abs(self.scales * (self.rhs - self.matrix @ x)))
        size = np.max(self.scaled().sum(axis=1)) * np.max(abs(x / self.scales))
        return float(residual / (size + np.max(abs(self.scales * self.rhs))))


def shuffled(system: System, folder: Path) -> System:
    """The system under a seeded symmetric permutation, without labels."""
    judge = Judge(system)
    order = np.random.default_rng(1).permutation(len(judge.rhs))
    matrix, rhs = folder / "a.mtx", folder / "b.mtx"
    lower = scipy.sparse.tril(judge.matrix[order][:, order])
    scipy.io.mmwrite(matrix, lower, symmetry="symmetric", precision=17)
    scipy.io.mmwrite(rhs, judge.rhs[order, None], precision=17)
    return replace(system, matrix=matrix, rhs=rhs, stages=None)


def verdict(
    system: System, judge: Judge, ranks: int, variant: str, is_chain: bool
) -> tuple[float, str]:
    """The backward error, and what is wrong, if anything."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "x.mtx"
        report = run_kkt(ranks, [*system.arguments(), *VARIANTS[variant], "--output", str(output)])
        error = judge.backward_error(np.ravel(scipy.io.mmread(output)))
    shifts = "slack" in variant or "ycr" in variant
    claimed = report["inertia"] is not None and report["inertia"]["exact"]
    if report["exit"] != 0:
        return error, report["message"]
    if not error <= (1e-12 if shifts else 1e-14):
        return error, "the error is too large"
    if claimed and not system.has_inertia_of(report):
        return error, "the inertia is wrong"
    if not (claimed or shifts or "general" in variant):
        return error, "the inertia is not exact"
    if is_chain and report["method"] == "mumps" and variant != "mumps":
        return error, f"it went to MUMPS: {report['fallback'] or report['reason']}"
    return error, ""


def run(arguments: Namespace) -> int:
    print(f"The largest backward error on {arguments.ranks} ranks.")
    table = Table("system", *(variant.ljust(8) for variant in arguments.variants))
    faults = []
    runs = 0
    scratch = tempfile.TemporaryDirectory()
    for system in systems_or_shipped(arguments.data, arguments.only):
        is_chain = arguments.chains or system.stages is not None
        if arguments.unlabelled:
            system = replace(system, stages=None)
        if arguments.shuffle:
            system = shuffled(system, Path(scratch.name))
        judge = Judge(system)
        worst = []
        for variant in arguments.variants:
            results = {
                ranks: verdict(system, judge, ranks, variant, is_chain) for ranks in arguments.ranks
            }
            runs += len(results)
            worst.append(max(error for error, _ in results.values()))
            for ranks, (_, fault) in results.items():
                if fault:
                    faults.append(f"{system.name}, {variant}, {ranks} ranks: {fault}")
        table.row(system.name, *worst)
    scratch.cleanup()
    print("", *faults, f"{runs - len(faults)} passed, {len(faults)} failed", sep="\n")
    return 1 if faults else 0
