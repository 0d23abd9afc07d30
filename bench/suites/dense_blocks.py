"""Chains of dense blocks on one rank, beside plain block sweeps on OpenBLAS and BLASFEO.

The sweeps use Cholesky for positive definite chains and LU for the others. They copy or pack their
blocks for each factorization, and check nothing. The chains are well conditioned and need no
pivoting. The solvers take turns within one process, and a wrong solution fails the suite.
`build/bench/dense_blocks --help` tells how to run one case, as for a profiler.
"""

import json
import subprocess
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from bench.harness import dense_table
from bench.harness.launch import Report, bench_program
from bench.harness.saved import processor_name, write_json
from bench.harness.table import Table
from bench.peers import blasfeo
from bench.peers.foreign import Absent, Failed

ORDERS = [4, 8, 16, 32, 64, 128, 200, 500, 1000]
KINDS = ["definite", "indefinite", "nonsymmetric"]


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--orders", type=int, nargs="+", default=ORDERS, help="of a block")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--megabytes", type=float, default=24, help="of a chain's blocks")
    parser.add_argument("--method", help="Tricycle's, such as tcr or ycr; adds columns of flops")
    parser.add_argument("--rounds", type=int, default=7, help="the most for each measure")
    parser.add_argument(
        "--seconds", type=float, default=0.4, help="after this and two rounds, a measure ends"
    )
    parser.add_argument("--no-blasfeo", action="store_true", help="neither install nor run it")
    parser.add_argument("--save", type=Path, help="a JSON file for all results")


def report_of(command: list[str]) -> Report:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise Failed(f"{' '.join(command)} exited with {done.returncode}\n{done.stderr[-2000:]}")
    report: Report = json.loads(done.stdout)
    return report


def measure(command: list[str], kind: str, order: int) -> Report:
    command = [*command, "--kind", kind, "--order", str(order)]
    case = report_of(command)
    case["Tricycle"]["memory"] = report_of([*command, "--measure", "memory"])["Tricycle"]["memory"]
    return case


def run(arguments: Namespace) -> int:
    command = [str(bench_program("dense_blocks"))]
    for option in ("megabytes", "rounds", "seconds", "method"):
        if (value := getattr(arguments, option)) is not None:
            command += [f"--{option}", str(value)]
    skipped = "it was not asked for" if arguments.no_blasfeo else None
    if not skipped:
        try:
            command += ["--blasfeo", str(blasfeo.build_sweeps())]
        except Absent as reason:
            skipped = str(reason)

    with_work = arguments.method is not None
    table = Table(*dense_table.headings(with_work))
    cases: dense_table.Cases = {}
    for order in arguments.orders:
        try:
            row = {f"{kind} {order}": measure(command, kind, order) for kind in arguments.kinds}
        except Failed as error:
            print(error, file=sys.stderr)
            return 1
        table.row(order, *dense_table.cells_of(row, with_work))
        cases |= row

    # OpenBLAS describes itself by its name, its version, its build flags and then its kernels.
    name, version, *flags = next(iter(cases.values()))["blas"].split()
    kernels = "".join(f" ({flag} kernels)" for flag in flags[-2:-1])
    peers = {"OpenBLAS": f"{name} {version}{kernels}"}
    if not skipped:
        peers["BLASFEO"] = f"BLASFEO {blasfeo.VERSION} (AVX2 kernels)"
    results = {
        "cases": cases,
        "kinds": arguments.kinds,
        "method": arguments.method,
        "peers": peers,
        "skipped": skipped,
        "machine": processor_name(),
    }
    dense_table.print_summary(results)
    if arguments.save:
        write_json(arguments.save, results)
    return 0
