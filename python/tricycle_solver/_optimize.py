"""The records and functions of tricycle/optimize.h. ctypes releases the interpreter lock."""

from ctypes import CDLL, CFUNCTYPE, POINTER, Structure, c_char_p, c_double, c_int, c_void_p
from functools import cache
from typing import Any

from ._library import LIBRARIES

SUCCESS, NOT_SOLVED, BAD_INPUT, FAILURE, NO_EFFECT = range(5)
GO_ON, UNDEFINED, STOP = range(3)

# Every callback but the one for printing takes one pointer, and returns an answer.
Callback = CFUNCTYPE(c_int, c_void_p)
Printer = CFUNCTYPE(None, c_void_p, c_char_p)


def _fields(*groups: tuple[Any, str]) -> list[tuple[str, Any]]:
    return [(name, kind) for kind, names in groups for name in names.split()]


class Call(Structure):
    _fields_ = _fields(
        (c_void_p, "user x"), (c_double, "objective_factor"), (c_void_p, "multipliers values")
    )


class Pattern(Structure):
    _fields_ = _fields((c_int, "entries"), (c_void_p, "rows columns"))


class Description(Structure):
    _fields_ = _fields(
        (c_int, "variables constraints"),
        (Pattern, "jacobian_pattern hessian_pattern"),
        (Callback, "objective gradient constraint_values jacobian hessian"),
        (c_void_p, "user"),
        (c_int, "pairs"),
        (c_void_p, "sides"),
    )


class Bounds(Structure):
    _fields_ = _fields((c_void_p, "x_lower x_upper g_lower g_upper"))


class Point(Structure):
    _fields_ = _fields((c_void_p, "x multipliers z_lower z_upper g"))


class Progress(Structure):
    _fields_ = _fields(
        (c_void_p, "user"),
        (c_int, "iteration in_restoration"),
        (c_double, "objective primal_infeasibility dual_infeasibility mu"),
        (c_double, "step_size hessian_shift dual_length primal_length"),
        (c_int, "trials"),
    )


class Monitor(Structure):
    _fields_ = _fields((c_void_p, "user"), (Callback, "iteration poll"), (Printer, "print"))


class Result(Structure):
    _fields_ = _fields(
        (c_char_p, "status"),
        (c_int, "ipopt_status"),
        (c_double, "objective primal_infeasibility dual_infeasibility complementarity"),
        (c_int, "iterations factorizations stages"),
        (c_int, "objective_calls gradient_calls constraint_calls jacobian_calls hessian_calls"),
        (c_double, "seconds evaluation_seconds linear_algebra_seconds"),
        (c_int, "dependent_count"),
        (POINTER(c_int), "dependent_constraints"),
        (c_char_p, "stationarity fallback"),
    )


@cache
def library() -> CDLL:
    loaded = CDLL(str(LIBRARIES / "libtricycle_optimize.so.0"))
    signatures: dict[str, tuple[Any, list[Any]]] = {
        "create": (c_int, [c_void_p] * 2),
        "destroy": (None, [c_void_p]),
        "set_option": (c_int, [c_void_p, c_char_p, c_char_p]),
        "set_scaling": (c_int, [c_void_p, c_double, c_void_p, c_void_p]),
        "solve": (c_int, [c_void_p] * 5),
        "iterate": (c_int, [c_void_p] * 2),
        "message": (c_char_p, [c_void_p]),
    }
    for name, signature in signatures.items():
        function = getattr(loaded, f"tricycle_nlp_{name}")
        function.restype, function.argtypes = signature
    return loaded
