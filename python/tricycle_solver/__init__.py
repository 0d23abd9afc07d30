"""Tricycle for one process: for CasADi, inside IPOPT, in IPOPT's place, and for SciPy."""

from ._library import version as _version
from ._problem import EvaluationError, Problem, SolveInfo
from ._programs import executable, ipopt_library, ipopt_options
from ._programs import offer_plugin_to_casadi as _offer_plugin_to_casadi
from ._programs import put_executable_on_path as _put_executable_on_path
from ._solver import Condition, InaccurateError, InconsistentError, Inertia, SolveError, Solver

__all__ = [
    "Condition",
    "EvaluationError",
    "InaccurateError",
    "InconsistentError",
    "Inertia",
    "Problem",
    "SolveError",
    "SolveInfo",
    "Solver",
    "executable",
    "ipopt_library",
    "ipopt_options",
]
__version__ = _version()

_put_executable_on_path()
_offer_plugin_to_casadi()
