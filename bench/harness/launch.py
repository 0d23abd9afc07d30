"""Running our executables."""

import json
import os
import subprocess
import sys
import tempfile
from argparse import ArgumentTypeError
from collections.abc import Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("TRICYCLE_BUILD", ROOT / "build"))
BIN = BUILD / "bin"
DATA = Path(os.environ.get("TRICYCLE_DATA", ROOT.parent / "shared" / "data"))

Report = dict[str, Any]

# Yielding in every poll triples MUMPS's time. Open MPI turns it on by itself when cores are short.
os.environ.pop("OMPI_MCA_mpi_yield_when_idle", None)


def data_folder(given: str) -> Path:
    """A path, or the name of a set in the data folder. It serves as the type of an argument."""
    for folder in (Path(given), DATA / given):
        if folder.is_dir():
            return folder
    raise ArgumentTypeError(f"{given} is neither a folder nor a set in {DATA}")


def bench_program(target: str) -> Path:
    """A program of bench/CMakeLists.txt, brought up to date if CMake made the build folder."""
    if (BUILD / "CMakeCache.txt").exists():
        command = ["cmake", "--build", str(BUILD), "--target", target]
        subprocess.run(command, stdout=sys.stderr, check=True)
    return BUILD / "bench" / target


def mpirun(ranks: int) -> list[str]:
    """The words that start a program. One rank needs no launcher, and starts sooner without."""
    if ranks == 1:
        return []
    return ["mpirun", "-n", str(ranks)]


def fullest_rank(ranks: int, command: list[str], folder: Path | None = None) -> int:
    """The largest peak of resident memory, in bytes."""
    with tempfile.TemporaryDirectory() as peaks:
        wrapper = [sys.executable, "-I", "-S", str(ROOT / "bench" / "harness" / "peak.py"), peaks]
        words = ["mpirun", "-n", str(ranks), *wrapper, *command]
        done = subprocess.run(words, cwd=folder, capture_output=True, text=True, check=False)
        if done.returncode != 0:
            raise RuntimeError(f"{' '.join(command)} failed\n{done.stdout[-500:]}{done.stderr}")
        return max(int(path.read_text()) for path in Path(peaks).iterdir())


def run_kkt(ranks: int, arguments: Sequence[str]) -> Report:
    """Runs tricycle-kkt. The report gains `exit`, and `warm`: factor plus solve seconds."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "report.json"
        command = [*mpirun(ranks), str(BIN / "tricycle-kkt"), *arguments, "--report", str(path)]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if not path.exists():
            raise RuntimeError(f"{' '.join(command)} exited with {done.returncode}\n{done.stderr}")
        report: Report = json.loads(path.read_text())
    report["exit"] = done.returncode
    report["warm"] = report["seconds"]["factor"] + report["seconds"]["solve"]
    return report


def race(ranks: int, entrants: dict[str, list[str]], rounds: int = 3) -> dict[str, Report]:
    """Runs the entrants in turn, and keeps each one's fastest round to shed noise."""
    best: dict[str, Report] = {}
    for _ in range(rounds):
        for name, arguments in entrants.items():
            # About half a second of warm runs, once it is known how long one takes.
            repeat = min(200, max(2, int(0.5 / best[name]["warm"]))) if name in best else 2
            report = run_kkt(ranks, [*arguments, "--repeat", str(repeat)])
            if name not in best or report["warm"] < best[name]["warm"]:
                best[name] = report
    return best
