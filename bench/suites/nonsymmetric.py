"""LU of sparse nonsymmetric matrices through PETSc: Tricycle's plug-in beside MUMPS.

Both run in the same program, through the same calls, each in a process of its own. MUMPS is tried
at its defaults and with other orderings. Every solution is checked by its residual, and a wrong
one or an error from Tricycle fails the suite. A run that is out of time is only reported.
bench/peers/native/petsc_lu.c tells how to run one case, as for a profiler.
"""

import re
import shlex
import signal
import sys
import tempfile
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path

from scipy import io, sparse

from bench.harness import lu_table
from bench.harness.launch import BUILD, DATA, Report, bench_program, mpirun
from bench.harness.petsc_binary import write_petsc
from bench.harness.process import run_limited
from bench.harness.saved import processor_name, write_json
from bench.harness.table import Table
from bench.problems import nonsymmetric

SOLVER = "-pc_factor_mat_solver_type"
# On a periodic problem, the pivots that MUMPS's usual threshold accepts can make the factors grow
# with every stage. A threshold of 1 prevents that but is slow, so it runs only if all else fails.
LAST_RESORT = "threshold 1"
MUMPS_SETTINGS = {
    "defaults": [],
    "AMD": ["-mat_mumps_icntl_7", "0"],
    "AMF": ["-mat_mumps_icntl_7", "2"],
    "PORD": ["-mat_mumps_icntl_7", "4"],
    LAST_RESORT: ["-mat_mumps_cntl_1", "1", "-mat_mumps_icntl_14", "100"],
}
POWER_FLOW = DATA / "general" / "power_flow.mtx.gz"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--only", default="", help="a regular expression for the matrices' names")
    parser.add_argument("--ranks", type=int, default=1)
    parser.add_argument(
        "--options",
        type=shlex.split,
        default=[],
        help="for Tricycle, as in --options='-mat_tricycle_method mumps'",
    )
    parser.add_argument("--rounds", type=int, default=2, help="processes for each solver")
    parser.add_argument("--limit", type=float, default=8, help="processor seconds for a process")
    parser.add_argument("--scale", type=float, default=1, help="a factor on the generated rows")
    parser.add_argument("--keep", type=Path, help="a folder to keep the matrices in, as NAME.petsc")
    parser.add_argument("--save", type=Path, help="a JSON file for all results")


def chosen_matrices(pattern: str, scale: float) -> Iterator[tuple[str, sparse.csr_array]]:
    for name in nonsymmetric.NAMES:
        if re.search(pattern, name):
            yield name, nonsymmetric.generate(name, scale)
    if POWER_FLOW.exists() and re.search(pattern, "power_flow"):
        yield "power_flow", sparse.csr_array(io.mmread(POWER_FLOW))


class Race:
    """Runs the program petsc_lu, and gathers the versions that it prints."""

    def __init__(self, arguments: Namespace) -> None:
        self.launch = [*mpirun(arguments.ranks), str(bench_program("petsc_lu"))]
        self.limit, self.rounds = arguments.limit, arguments.rounds
        plug_in = BUILD / "lib" / "libtricycle.so"
        self.ours = ["-dll_append", str(plug_in), SOLVER, "tricycle", *arguments.options]
        self.versions: dict[str, str] = {}

    def improve(self, best: Report, path: Path, options: list[str]) -> None:
        """Runs a solver, unless it has failed or been stopped, and keeps its best figures."""
        if "error" in best or "stopped" in best:
            return
        command = [*self.launch, str(path), "-seconds", "0.1", "-rounds", "10", *options]
        done = run_limited(command, self.limit, grace=0)
        self.versions.update(re.findall(r"^version (\w+) (\S+)$", done.output, re.M))
        for measure, figure in re.findall(r"^figure (\w+) (\S+)$", done.output, re.M):
            best[measure] = min(float(figure), best.get(measure, float("inf")))
        # mpirun turns the signal that ends a rank into an exit code.
        if done.exit in (-signal.SIGKILL, 128 + signal.SIGKILL):
            best["stopped"] = True
        elif done.exit != 0:
            cause = re.search(
                r"PETSC ERROR: (.*)\n.*PETSC ERROR: (?:WARNING|See http)", done.output
            )
            best["error"] = cause[1] if cause else f"exit {done.exit}: {done.output[-300:]!r}"

    def on(self, path: Path) -> Report:
        result: Report = {"Tricycle": {}, "MUMPS": {name: {} for name in MUMPS_SETTINGS}}
        settings = list(MUMPS_SETTINGS)
        for _ in range(self.rounds):
            self.improve(result["Tricycle"], path, self.ours)
            for name in settings:
                leader = lu_table.best_setting(result, "warm")
                if name == LAST_RESORT and leader not in (None, LAST_RESORT):
                    continue
                self.improve(result["MUMPS"][name], path, [SOLVER, "mumps", *MUMPS_SETTINGS[name]])
            # Later rounds run only the settings that lead in some time.
            leaders = {lu_table.best_setting(result, measure) for measure in lu_table.TIMES}
            settings = [name for name in settings if name in leaders]
        return result


def run(arguments: Namespace) -> int:
    race = Race(arguments)
    table = Table(*lu_table.HEADINGS)
    matrices: lu_table.Matrices = {}
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for name, matrix in chosen_matrices(arguments.only, arguments.scale):
            path = folder / f"{name}.petsc"
            write_petsc(path, matrix)
            matrices[name] = {"rows": matrix.shape[0], **race.on(path)}
            table.row(name, *lu_table.cells_of(matrices[name]))
    if not matrices:
        print(f"No matrix has a name that matches {arguments.only}.", file=sys.stderr)
        return 2
    results = {
        "matrices": matrices,
        "settings": [name for name in MUMPS_SETTINGS if name != LAST_RESORT],
        "versions": race.versions,
        "machine": processor_name(),
        **{name: getattr(arguments, name) for name in ("ranks", "options", "limit")},
    }
    lu_table.print_summary(results)
    if arguments.save:
        write_json(arguments.save, results)
    return int(any("error" in matrix["Tricycle"] for matrix in matrices.values()))
