"""Running other people's solvers: each in a process of its own, on one thread."""

import os
import subprocess
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_THREADING_LAYER="SEQUENTIAL")


class Absent(Exception):
    """A peer is not installed, or cannot take the problem. The text says which."""


def isolated(work: Callable[..., T], *arguments: Any) -> T:
    """Peers carry clashing copies of BLAS, and a process that has started MPI cannot mpirun."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def compile_c(name: str, folder: Path, flags: Sequence[str]) -> Path:
    """Builds bench/peers/native/NAME.c in the folder."""
    source = Path(__file__).parent / "native" / f"{name}.c"
    command = [os.environ.get("CC", "cc"), "-O2", str(source), "-o", str(folder / name), *flags]
    try:
        subprocess.run(command, capture_output=True, text=True, check=True)
    except FileNotFoundError as error:
        raise Absent("there is no C compiler") from error
    except subprocess.CalledProcessError as error:
        raise Absent(f"{source.name} does not build: {error.stderr.strip()[:300]}") from error
    return folder / name
