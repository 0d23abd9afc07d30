"""Running tricycle on .nl files, and judging the results."""

import csv
import gzip
import json
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from bench.harness.launch import BIN, Report, mpirun
from bench.harness.process import run_limited

Row = dict[str, str]


def run_model(path: Path, options: Sequence[str], ranks: int = 1, limit: float = 10) -> Report:
    """The report, or a stand-in whose status says why there is none."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "report.json"
        command = [*mpirun(ranks), str(BIN / "tricycle"), str(path), "print_level=0"]
        command += [f"max_wall_time={limit}", f"report={file}", *options]
        try:
            done = subprocess.run(
                command, capture_output=True, text=True, timeout=limit + 30, check=False
            )
        except subprocess.TimeoutExpired:
            return {"status": "time_limit", "message": "killed"}
        if not file.exists():
            return {"status": "error", "message": f"exit {done.returncode}: {done.stderr[:200]}"}
        report: Report = json.loads(file.read_text())
    if report["seconds"]["total"] > limit and report["status"] == "optimal":
        report["status"] = "time_limit"
    return report


def time_model(path: Path, options: Sequence[str], limit: float) -> Report:
    """A run on one rank under a limit on processor time, with `processor` and `whole` seconds."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "report.json"
        words = ["print_level=0", f"max_cpu_time={limit}", f"report={file}", *options]
        done = run_limited([BIN / "tricycle", path, *words], limit)
        if not file.exists():
            return done.without_report(limit)
        return {**json.loads(file.read_text()), **done.measures()}


@contextmanager
def unpacked(folder: Path, name: str) -> Iterator[Path]:
    """The model as a plain .nl file, beside its files of names, if it has any."""
    if (plain := folder / f"{name}.nl").exists():
        yield plain
        return
    with tempfile.TemporaryDirectory() as scratch:
        for suffix in ("nl", "col", "row"):
            packed = folder / f"{name}.{suffix}.gz"
            if suffix == "nl" or packed.exists():
                with gzip.open(packed) as source, Path(scratch, packed.stem).open("wb") as target:
                    shutil.copyfileobj(source, target)
        yield Path(scratch, f"{name}.nl")


def expected_rows(folder: Path, pattern: str = "") -> list[Row]:
    """The rows of expected.csv or, without one, just the names of the .nl files."""
    listing = folder / "expected.csv"
    if listing.exists():
        with listing.open(newline="") as lines:
            rows = list(csv.DictReader(lines))
    else:
        files = [*folder.glob("*.nl"), *folder.glob("*.nl.gz")]
        names = {path.name.removesuffix(".gz").removesuffix(".nl") for path in files}
        rows = [{"name": name} for name in sorted(names)]
    return [row for row in rows if re.search(pattern, row["name"])]


def own_options(row: Row) -> list[str]:
    """The options that the model's authors set."""
    return row.get("options", "").split()


def run_folder(
    folder: Path, rows: list[Row], options: Sequence[str], ranks: int, limit: float, jobs: int
) -> list[Report]:
    def solve(row: Row) -> Report:
        with unpacked(folder, row["name"]) as path:
            return run_model(path, [*own_options(row), *options], ranks, limit)

    with ThreadPoolExecutor(jobs) as pool:
        return list(pool.map(solve, rows))


def is_solved(report: Report) -> bool:
    """Optimal; for an MPCC, feasible with every product at most 1e-6."""
    if "complementarity" not in report:
        return bool(report["status"] == "optimal")
    return bool(
        report["status"] in ("optimal", "acceptable")
        and report["primal_infeasibility"] <= 1e-6
        and report["complementarity"] <= 1e-6
    )


def reaches_best_known(report: Report, row: Row) -> bool:
    best = float(row["best_known"])
    excess = (report["objective"] - best) * (-1 if row["sense"] == "max" else 1)
    return bool(excess <= 1e-3 * max(1, abs(best)))


def has_ipopts_objective(report: Report, row: Row) -> bool:
    theirs = float(row["ipopt_objective"])
    return bool(abs(report["objective"] - theirs) <= 1e-5 * max(1, abs(theirs)))
