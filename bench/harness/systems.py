"""The linear systems to run, with their reference inertia."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

from bench.harness.launch import ROOT, Report

# The four families of optimal control problems in kkt/ and dynamic/, at their larger sizes.
FAMILIES = "nmpc_cstr_1024|mhe_cstr_512|pendulum_500|column_80"


@dataclass(frozen=True)
class System:
    name: str
    matrix: Path
    rhs: Path | None
    stages: Path | None
    inertia: tuple[int, int, int]

    def arguments(self, labelled: bool = True) -> list[str]:
        words = [str(self.matrix)]
        if self.rhs:
            words += ["--rhs", str(self.rhs)]
        if self.stages and labelled:
            words += ["--stages", str(self.stages)]
        return words

    def has_inertia_of(self, report: Report) -> bool:
        found = report["inertia"]
        if found is None:
            return False
        return (found["positive"], found["negative"], found["zero"]) == self.inertia


def first_existing(*paths: Path) -> Path | None:
    return next((path for path in paths if path.exists()), None)


def systems_in(folder: Path, pattern: str = "") -> list[System]:
    """Those listed in the folder's expected.csv. NAME_SUFFIX takes its stages from NAME.stages."""
    systems = []
    with (folder / "expected.csv").open(newline="") as listing:
        for row in csv.DictReader(listing):
            name = row["name"]
            if not re.search(pattern, name):
                continue
            matrix = first_existing(folder / f"{name}.mtx.gz") or folder / f"{name}.mtx"
            rhs = first_existing(folder / f"{name}.rhs.mtx.gz", folder / f"{name}.rhs.mtx")
            stages = first_existing(
                folder / f"{name}.stages", folder / f"{name.rsplit('_', 1)[0]}.stages"
            )
            inertia = (int(row["positive"]), int(row["negative"]), int(row["zero"]))
            systems.append(System(name, matrix, rhs, stages, inertia))
    return systems


def systems_or_shipped(folder: Path, pattern: str) -> list[System]:
    if (folder / "expected.csv").exists():
        return systems_in(folder, pattern)
    print(f"{folder} has no expected.csv, so only the shipped system is run.")
    return systems_in(ROOT / "apps" / "examples" / "data")
