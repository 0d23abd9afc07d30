"""The functions of lib/src/bridges/python. ctypes releases the interpreter lock in each."""

from ctypes import CDLL, c_char_p, c_int, c_int64, c_void_p
from enum import IntEnum
from pathlib import Path
from typing import Any

LIBRARIES = Path(__file__).resolve().parent / "lib"


class Failure(IntEnum):
    NONE = 0
    BAD_INPUT = 1
    OUT_OF_MEMORY = 2
    OTHER = 3
    INCONSISTENT = 4
    INACCURATE = 5


# For each function, the type of its result and those of its arguments.
_SIGNATURES: dict[str, tuple[Any, list[Any]]] = {
    "version": (c_char_p, []),
    "create": (c_void_p, []),
    "destroy": (None, [c_void_p]),
    "message": (c_char_p, [c_void_p]),
    "fallback": (c_char_p, [c_void_p]),
    "set_option": (c_int, [c_void_p, c_char_p, c_char_p]),
    "analyse": (c_int, [c_void_p, c_int64, c_int, c_int64, *[c_void_p] * 4]),
    "factor": (c_int, [c_void_p, c_int64, c_void_p]),
    "solve": (c_int, [c_void_p, c_int, c_int, c_void_p, c_void_p]),
    "inertia": (c_int, [c_void_p, c_void_p]),
    "null_pivots": (c_int, [c_void_p, c_void_p, c_void_p]),
    "determinant": (c_int, [c_void_p, c_void_p, c_void_p]),
    "condition": (c_int, [c_void_p, c_void_p, c_void_p]),
    "inverse_entries": (c_int, [c_void_p, c_int64, *[c_void_p] * 3]),
}


def _load() -> dict[str, Any]:
    library = CDLL(str(LIBRARIES / "libtricycle_python.so"))
    loaded = {name: getattr(library, f"tricycle_py_{name}") for name in _SIGNATURES}
    for name, function in loaded.items():
        function.restype, function.argtypes = _SIGNATURES[name]
    return loaded


functions = _load()


def version() -> str:
    return str(functions["version"]().decode())
