"""The peer on several ranks: the MPI build of MUMPS that Tricycle is linked with, tuned."""

import os
import re
from collections.abc import Callable
from pathlib import Path

from bench.harness.launch import Report, run_kkt

# Searched one control at a time, from the first value of each.
CONTROLS = {
    "threshold": ["1e-4", "1e-6", "1e-2"],
    "scaling,matching": ["0,0", "8,0", "0,5", "77,7"],
    "ordering": ["0", "2", "3", "4", "6"],
}


def words_for(setting: dict[str, str]) -> list[str]:
    # Our check of MUMPS's pivots is not MUMPS's time, so it is switched off. Refinement aims at a
    # tenth of the tolerance, so with this one MUMPS stops as soon as it reaches 1e-14.
    words = ["--method", "mumps", "--verify", "no", "--tolerance", "1e-13"]
    for controls, values in setting.items():
        for control, value in zip(controls.split(","), values.split(","), strict=True):
            words += [f"--mumps-{control}", value]
    return words


def tune_mumps(ranks: int, system: list[str], right: Callable[[Report], bool]) -> list[str]:
    """The arguments of the fastest setting that solves the system unaided and is `right`."""

    def seconds(setting: dict[str, str]) -> float:
        try:
            report = run_kkt(ranks, [*system, *words_for(setting), "--repeat", "2"])
        except RuntimeError:
            return float("inf")
        accurate = report["exit"] == 0 and not report["fallback"] and right(report)
        accurate = accurate and report["backward_error"] <= 1e-14
        return float(report["warm"]) if accurate else float("inf")

    best = {control: values[0] for control, values in CONTROLS.items()}
    fastest = seconds(best)
    for control, values in CONTROLS.items():
        for value in values[1:]:
            setting = {**best, control: value}
            if (taken := seconds(setting)) < fastest:
                best, fastest = setting, taken
    if fastest == float("inf"):
        raise RuntimeError(f"no setting of MUMPS solves {system}")
    return words_for(best)


def mumps_mpi_name() -> str:
    header = Path("/usr/include/dmumps_c.h")
    found = (
        re.search(r'#define MUMPS_VERSION "(.*)"', header.read_text()) if header.exists() else None
    )
    if found and "PETSC_DIR" not in os.environ:
        return f"the system's MUMPS {found[1]} with MPI"
    return "PETSc's MUMPS with MPI"
