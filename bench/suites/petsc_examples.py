"""PETSc's and SLEPc's own examples, unmodified, with the solver types tricycle and mumps.

The examples come from Debian's packages. A case passes if Tricycle really factored a matrix, and
the example prints the same words and numbers with either solver. Cases that name no solver type
are run with and without the plug-in loaded, and compared in the same way.
"""

import math
import os
import re
import subprocess
import tempfile
from argparse import ArgumentParser, Namespace
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from bench.harness.launch import ROOT, mpirun
from bench.harness.table import Table

PLUGIN = ["-dll_append", str(ROOT / "build" / "lib" / "libtricycle.so")]
PROGRAMS = ROOT / "build" / "petsc-examples"
SOURCES = ["petsc/*/share/petsc/examples/src", "slepc/*/share/slepc/examples/src"]
NUMBER = re.compile(r"[-+]?\d+\.?\d*(?:e[-+]?\d+)?")


@dataclass(frozen=True)
class Case:
    name: str
    source: str
    options: str  # SOLVER stands for the solver type.
    ranks: tuple[int, ...] = (1, 2)


def direct(prefix: str = "", kind: str = "lu") -> str:
    return f"-{prefix}pc_type {kind} -{prefix}pc_factor_mat_solver_type SOLVER"


KSP = "ksp/ksp/tutorials/"
EPS = "eps/tutorials/"
REASON = "-ksp_converged_reason"
LU, CHOLESKY = direct(), direct(kind="cholesky")
SINVERT = f"-terse -st_type sinvert {direct('st_')}"
# MUMPS needs these to count eigenvalues, and more workspace for an indefinite matrix.
MUMPS_INERTIA = "-mat_mumps_icntl_13 1 -mat_mumps_icntl_24 1 -mat_mumps_icntl_14 300"
SLICING = (
    f"-terse -st_type sinvert {direct('st_', 'cholesky')} {MUMPS_INERTIA.replace('-', '-st_')}"
)
NEUMANN_MG = f"{REASON} -pc_type mg -ksp_type fgmres {direct('mg_coarse_')}"

CASES = [
    Case("unasked: default", KSP + "ex2", "-m 100 -n 100"),
    Case("unasked: lu", KSP + "ex2", "-pc_type lu -ksp_view"),
    Case("unasked: icc", KSP + "ex2", "-pc_type icc -ksp_view", (1,)),
    Case("unasked: multigrid", "snes/tutorials/ex19", "-da_refine 2 -pc_type mg -snes_view"),
    Case("lu", KSP + "ex2", f"-m 40 -n 30 {LU}"),
    Case("cholesky, sbaij", KSP + "ex2", f"-m 40 -n 30 -mat_type sbaij {CHOLESKY}"),
    Case("sell", KSP + "ex2", f"-m 9 -n 12 -mat_type sell {LU}", (1,)),
    Case(
        "gamg coarse",
        KSP + "ex2",
        f"-m 40 -n 40 -pc_type gamg {direct('mg_coarse_sub_')}",
        (1, 2, 4),
    ),
    Case("schwarz blocks", KSP + "ex2", f"-m 30 -n 30 -pc_type asm {direct('sub_')}", (2,)),
    Case("new values", KSP + "ex6", f"-num_numfac 2 {REASON} {LU}"),
    Case("new matrix", KSP + "ex5", f"-test_newMat {REASON} {LU}"),
    Case("bicg", KSP + "ex5", f"-mat_nonsym -ksp_type bicg {REASON} {LU}"),
    Case("inertia", "ksp/ksp/tests/ex33", f"-sigma 2.0 {CHOLESKY} {MUMPS_INERTIA}"),
    Case("neumann", KSP + "ex50", f"-da_grid_x 30 -da_grid_y 30 {REASON} {LU}"),
    Case("neumann coarse", KSP + "ex50", f"-da_refine 2 {NEUMANN_MG}"),
    Case("neumann galerkin", KSP + "ex50", f"-da_refine 2 -pc_mg_galerkin {NEUMANN_MG}"),
    Case(
        "neumann shifted",
        KSP + "ex34",
        f"-pc_mg_levels 3 -ksp_rtol 1e-9 {NEUMANN_MG} -mg_coarse_pc_factor_shift_type nonzero",
    ),
    Case("neumann, not symmetric", KSP + "ex67", f"-symmetric false {REASON} {LU}", (1,)),
    Case(
        "stokes",
        "dm/impls/stag/tutorials/ex4",
        f"-dim 2 -coefficients layers -nondimensional 0 -stag_grid_x 13 {REASON} {LU}",
    ),
    Case("newton", "snes/tutorials/ex19", f"-da_refine 2 -snes_monitor_short {LU}"),
    Case(
        "redundant",
        "snes/tutorials/ex19",
        f"-da_refine 2 -snes_monitor_short -pc_type redundant {direct('redundant_')}",
        (2,),
    ),
    Case(
        "field split",
        "snes/tutorials/ex19",
        "-snes_monitor_short -pc_type fieldsplit -pc_fieldsplit_block_size 4 "
        "-pc_fieldsplit_type schur -pc_fieldsplit_0_fields 0,1,2 -pc_fieldsplit_1_fields 3 "
        f"{direct('fieldsplit_0_')} {direct('fieldsplit_1_')}",
    ),
    Case("time steps", "ts/tutorials/ex25", f"-ts_max_steps 20 -ts_monitor {LU}"),
    Case(
        "adjoint",
        "ts/tutorials/ex20adj",
        f"-ts_type cn -ts_dt 0.001 -mu 1000 -ts_max_steps 15 -ts_trajectory_type memory {LU}",
        (1,),
    ),
    Case(
        "adjoint, 2D",
        "ts/tutorials/advection-diffusion-reaction/ex5adj",
        "-ts_max_steps 3 -ts_dt 10 -da_grid_x 12 -da_grid_y 12 -ts_trajectory_type memory "
        f"-ksp_monitor_short {LU}",
    ),
    Case("shift and invert", EPS + "ex13", f"-eps_nev 4 -eps_ncv 22 {SINVERT}"),
    # Rounding errors bring out the second copy of a double eigenvalue, and at the default tolerance
    # they also decide whether it passes the example's own check.
    Case("deflated null space", EPS + "ex11", f"-eps_nev 4 -eps_target 0 -m 7 {SINVERT}"),
    Case("left eigenvectors", EPS + "ex41", f"-eps_target 1.1 -eps_nev 4 {SINVERT}"),
    Case(
        "rayleigh",
        EPS + "ex2",
        f"-n 20 -m 7 -eps_type power -eps_power_shift_type rayleigh -eps_target 0.1 -eps_tol 1e-14 "
        f"{SINVERT}",
    ),
    Case(
        "rayleigh, two-sided",
        EPS + "ex5",
        "-eps_type power -eps_power_shift_type rayleigh -eps_two_sided -eps_target 1.01 "
        f"-eps_target_magnitude -eps_tol 1e-14 {SINVERT}",
    ),
    Case("spectrum slicing", EPS + "ex2", f"-n 30 -m 29 -eps_interval 3.9,4.15 {SLICING}"),
    Case(
        "quadratic",
        "pep/tutorials/nlevp/spring",
        f"-pep_nev 4 -n 24 -pep_ncv 18 -pep_target -.5 {SINVERT}",
    ),
    Case(
        "quadratic slicing",
        "pep/tutorials/nlevp/spring",
        f"-n 300 -pep_hermitian -pep_interval -10.1,-9.5 -pep_type stoar {SLICING}",
    ),
    Case(
        "nonlinear eigenvalue",
        "nep/tutorials/nlevp/loaded_string",
        f"-terse -nep_type rii -nep_target 4 {direct('nep_rii_')}",
    ),
]


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--only", default="", help="a regular expression for the cases' names")
    parser.add_argument("--ranks", type=int, nargs="+", help="only these numbers of ranks")
    parser.add_argument("--show", action="store_true", help="print the outputs that differ")


def compiled(source: str) -> Path:
    program = PROGRAMS / source.replace("/", "-")
    if program.exists():
        return program
    found = [path for root in SOURCES for path in Path("/usr/share").glob(f"{root}/{source}.c")]
    if not found:
        raise SystemExit(f"{source}.c is not installed; './dev bench petsc-examples' installs it")
    files = [found[0]]
    if source.endswith("ex5adj"):
        files.append(found[0].with_name("reaction_diffusion.c"))
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "slepc"], text=True)
    PROGRAMS.mkdir(exist_ok=True)
    subprocess.run(["mpicc", "-w", *files, *flags.split(), "-lm", "-o", program], check=True)
    return program


def output_of(case: Case, ranks: int, solver: str, plugin: bool) -> str | None:
    """What the example prints, or None if it fails or does not use the solver that it was given."""
    with tempfile.TemporaryDirectory() as folder:
        command = [*mpirun(ranks), str(compiled(case.source)), "-log_view", ":log"]
        command += case.options.replace("SOLVER", solver).split() + (PLUGIN if plugin else [])
        try:
            done = subprocess.run(
                command,
                cwd=folder,
                capture_output=True,
                text=True,
                check=False,
                timeout=300,
                # Nothing is timed, and there may be more ranks than cores.
                env={**os.environ, "OMPI_MCA_mpi_yield_when_idle": "1"},
            )
        except subprocess.TimeoutExpired:
            return None
        if done.returncode != 0 or "DIVERGED" in done.stdout:
            return None
        factored_by_us = "TricycleFactor" in (Path(folder) / "log").read_text()
    return done.stdout if factored_by_us == (solver == "tricycle") else None


def agree(ours: str, theirs: str) -> bool:
    """The same words, and numbers that agree to four digits or are both at rounding level."""

    def parts(text: str) -> tuple[list[str], list[float]]:
        # These are PETSc's words for a residual that is tiny, and for one that is exactly zero.
        text = text.replace("< 1.e-11", "0").replace("CONVERGED_ATOL", "CONVERGED_RTOL")
        return NUMBER.sub("#", text).split(), [float(word) for word in NUMBER.findall(text)]

    (our_words, our_numbers), (their_words, their_numbers) = parts(ours), parts(theirs)
    return our_words == their_words and all(
        math.isclose(a, b, rel_tol=1e-4, abs_tol=1e-8)
        for a, b in zip(our_numbers, their_numbers, strict=True)
    )


def judge(case: Case, ranks: int, show: bool) -> str:
    asked = "SOLVER" in case.options
    ours = output_of(case, ranks, "tricycle" if asked else "", plugin=True)
    theirs = output_of(case, ranks, "mumps", plugin=False)
    if ours is None:
        return "both fail" if theirs is None else "WE FAIL"
    if theirs is None:
        return "mumps fails"
    if agree(ours, theirs):
        return "same"
    if show:
        print(f"With Tricycle:\n{ours}\nWithout:\n{theirs}")
    return "DIFFERENT"


def run(arguments: Namespace) -> int:
    table = Table("case", "example".ljust(48), "ranks", "result".ljust(11))
    results: Counter[str] = Counter()
    for case in CASES:
        for ranks in case.ranks:
            if re.search(arguments.only, case.name) and ranks in (arguments.ranks or [ranks]):
                result = judge(case, ranks, arguments.show)
                results[result] += 1
                table.row(case.name, case.source, ranks, result)
    print("\n" + ", ".join(f"{result}: {count}" for result, count in results.most_common()))
    return 0 if results and set(results) <= {"same", "mumps fails"} else 1
