"""Tricycle for one process: inside IPOPT, in IPOPT's place, and for SciPy's sparse matrices."""

from ._library import version as _version
from ._programs import executable, ipopt_library, ipopt_options
from ._programs import put_executable_on_path as _put_executable_on_path
from ._solver import Condition, InaccurateError, InconsistentError, Inertia, SolveError, Solver

__all__ = [
    "Condition",
    "InaccurateError",
    "InconsistentError",
    "Inertia",
    "SolveError",
    "Solver",
    "executable",
    "ipopt_library",
    "ipopt_options",
]
__version__ = _version()

_put_executable_on_path()
