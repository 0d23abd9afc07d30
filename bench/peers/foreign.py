"""Running other people's solvers: each in a process of its own, on one thread."""

import ctypes
import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from ctypes.util import find_library
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")


class Absent(Exception):
    """A peer is not installed, or cannot take the problem. The text says which."""


class Failed(Exception):
    """The solver gave up, crashed or ran out of time."""


def isolated(work: Callable[[], T], limit: float = 0) -> T:
    """Does the work in a child process, which ends after `limit` processor seconds, if given.

    Peers carry clashing copies of BLAS, and a process that has started MPI cannot run mpirun.
    """
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def in_child() -> None:
        signal.setitimer(signal.ITIMER_PROF, limit)
        try:
            sender.send((work(), None))
        except (Absent, Failed) as error:
            sender.send((None, error))

    child = context.Process(target=in_child)
    child.start()
    sender.close()
    result: T
    try:
        result, error = receiver.recv()
    except EOFError:
        child.join()
        too_slow = child.exitcode == -signal.SIGPROF
        raise Failed("it is too slow" if too_slow else f"exit {child.exitcode}") from None
    finally:
        receiver.close()
    child.join()
    if error:
        raise error
    return result


def version_of(distribution: str) -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        raise Absent(f"{distribution} is not installed") from None


def folder_of(package: str) -> Path:
    """Where a Python package is installed, found without importing it."""
    found = find_spec(package)
    if found is None or found.origin is None:
        raise Absent(f"{package} is not installed")
    return Path(found.origin).parent


@cache
def scratch() -> tempfile.TemporaryDirectory[str]:
    """A folder that lasts as long as this process."""
    return tempfile.TemporaryDirectory()


def compile_c(name: str, flags: Sequence[str]) -> Path:
    """Builds native/NAME.c, and returns what was built."""
    source = Path(__file__).parent / "native" / f"{name}.c"
    built = Path(scratch().name) / name
    command = [os.environ.get("CC", "cc"), "-O2", str(source), "-o", str(built), *flags]
    try:
        subprocess.run(command, capture_output=True, text=True, check=True)
    except FileNotFoundError as error:
        raise Absent("there is no C compiler") from error
    except subprocess.CalledProcessError as error:
        raise Absent(f"{source.name} does not build: {error.stderr.strip()[:300]}") from error
    return built


@cache
def library(*names: str) -> ctypes.CDLL:
    """The first of these shared libraries that is beside Python or on the system."""
    for name in names:
        beside_python = sorted(Path(sys.prefix, "lib").glob(f"lib{name}.so*"))
        if path := (str(beside_python[0]) if beside_python else find_library(name)):
            return ctypes.CDLL(path, ctypes.RTLD_GLOBAL)
    raise Absent(f"lib{names[0]} is not installed")


@cache
def start_mpi(linked: ctypes.CDLL) -> None:
    """Starts, as one rank, the MPI that a library is linked with."""
    os.environ.update(OMPI_MCA_pml="ob1", OMPI_MCA_btl="self", OMPI_MCA_ess_singleton_isolated="1")
    os.environ.update(OMPI_MCA_orte_create_session_dirs="0")
    linked.MPI_Init(None, None)


def by_reference(*values: Any) -> list[Any]:
    """Integers and NumPy arrays as Fortran takes them."""
    return [ctypes.byref(ctypes.c_int(v)) if isinstance(v, int) else v.ctypes for v in values]
