"""The optimizer for a problem given by callbacks, in cyipopt's convention."""

import operator
import threading
import weakref
from collections.abc import Iterable
from ctypes import byref, c_void_p
from typing import Any, Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _optimize as c
from ._callbacks import Callbacks, EvaluationError, Vector, as_vector

__all__ = ["EvaluationError", "Iterate", "Problem", "SolveInfo"]

Indices = NDArray[np.intc]
# ("x", i) is variable i, and ("g", i) is constraint i.
Side = tuple[Literal["x", "g"], int]


class Iterate(TypedDict):
    x: Vector
    g: Vector
    mult_g: Vector
    mult_x_L: Vector
    mult_x_U: Vector


class SolveInfo(Iterate):
    """The first three keys, and those of `Iterate`, are cyipopt's."""

    obj_val: float
    status: int  # IPOPT's code: 0 optimal, 1 acceptable, 2 infeasible, -1 the iteration limit, ...
    status_msg: bytes
    success: bool
    outcome: str  # Tricycle's word for the status.
    iterations: int
    stages: int
    dependent_constraints: list[int]
    stationarity: str  # Empty without complementary pairs.
    fallback: str
    ignored_options: list[str]
    seconds: dict[str, float]


def _pattern_of(model: Any, name: str) -> tuple[Indices, Indices]:
    rows, columns = (np.ravel(indices) for indices in getattr(model, name)())
    if rows.size != columns.size:
        raise ValueError(f"{name}() gives {rows.size} rows but {columns.size} columns")
    pattern = rows.astype(np.intc), columns.astype(np.intc)
    if not (np.array_equal(rows, pattern[0]) and np.array_equal(columns, pattern[1])):
        raise ValueError(f"{name}() must give whole numbers below 2^31")
    return pattern


def _sides_of(pairs: Iterable[tuple[Side, Side]], n: int, m: int) -> Indices:
    sides = []
    for first, second in pairs:
        for kind, index in (first, second):
            if not 0 <= operator.index(index) < {"x": n, "g": m}.get(kind, 0):
                raise ValueError(f"{(kind, index)} in a pair is no variable and no constraint")
            sides.append(index + (n if kind == "g" else 0))
    return np.array(sides, np.intc)


class Problem:
    """Minimizes f(x) subject to lb <= x <= ub and cl <= g(x) <= cu.

    `problem_obj`, or else a subclass, has the methods `objective(x)`, `gradient(x)`,
    `constraints(x)`, `jacobian(x)` and `hessian(x, lagrange, obj_factor)`. `jacobianstructure()`
    and `hessianstructure()` give the rows and columns of those values; without them the Jacobian is
    dense, and the Hessian a dense lower triangle. `intermediate(...)` is told of each iterate.

    Of each pair in `complementary`, one side must be at its lower bound or, if it has none, at its
    upper bound. The four bounds are attributes, which may be changed between solves.
    """

    def __init__(
        self,
        n: int,
        m: int,
        problem_obj: object = None,
        lb: ArrayLike | None = None,
        ub: ArrayLike | None = None,
        cl: ArrayLike | None = None,
        cu: ArrayLike | None = None,
        *,
        complementary: Iterable[tuple[Side, Side]] = (),
    ) -> None:
        n, m = operator.index(n), operator.index(m)
        if n < 1 or m < 0:
            raise ValueError(f"n must be positive and m not negative, but they are {n} and {m}")
        if m > 0 and cl is None and cu is None:
            raise ValueError("the constraints need cl or cu")
        self.__n, self.__m, self.__model = n, m, problem_obj
        self.lb = np.full(n, -np.inf) if lb is None else as_vector(lb, n, "lb")
        self.ub = np.full(n, np.inf) if ub is None else as_vector(ub, n, "ub")
        self.cl = np.full(m, -np.inf) if cl is None else as_vector(cl, m, "cl")
        self.cu = np.full(m, np.inf) if cu is None else as_vector(cu, m, "cu")
        # The outcome of the last solve, even if that ended with an exception from a callback.
        self.last: SolveInfo | None = None
        self.__ignored: list[str] = []
        self.__lock = threading.RLock()
        self.__callbacks = Callbacks(n, m)
        self.__create(self if problem_obj is None else problem_obj, _sides_of(complementary, n, m))

    def __create(self, model: Any, sides: Indices) -> None:
        n, m = self.__n, self.__m

        def has(name: str) -> bool:
            return callable(getattr(model, name, None))

        for name in ["objective", "gradient", *(["constraints", "jacobian"] if m else [])]:
            if not has(name):
                raise ValueError(f"the problem has no method {name}")
        if not has("hessian"):
            raise ValueError(
                "the problem has no method hessian, and Tricycle's optimizer needs second "
                "derivatives. IPOPT can approximate them, with Tricycle as its linear solver: give "
                "cyipopt the options of tricycle_solver.ipopt_options()"
            )
        if m > 0 and has("jacobianstructure"):
            jacobian = _pattern_of(model, "jacobianstructure")
        else:
            dense = np.indices((m, n), np.intc).reshape(2, m * n)
            jacobian = dense[0], dense[1]
        if has("hessianstructure"):
            hessian = _pattern_of(model, "hessianstructure")
        else:
            rows, columns = np.tril_indices(n)
            hessian = rows.astype(np.intc), columns.astype(np.intc)

        sizes = {"objective": 1, "gradient": n, "constraints": m}
        sizes |= {"jacobian": jacobian[0].size, "hessian": hessian[0].size}
        # The library keeps pointers to these.
        self.__functions = [self.__callbacks.function(*item) for item in sizes.items()]
        patterns = [c.Pattern(i.size, i.ctypes.data, j.ctypes.data) for i, j in (jacobian, hessian)]
        description = c.Description(
            n, m, *patterns, *self.__functions, None, sides.size // 2, sides.ctypes.data
        )
        self.__handle = c_void_p()
        code = c.library().tricycle_nlp_create(byref(description), byref(self.__handle))
        self.__destroy = weakref.finalize(self, c.library().tricycle_nlp_destroy, self.__handle)
        # At exit, a daemon thread may still be solving.
        self.__destroy.atexit = False
        self.__require(code)

    def __message(self) -> bytes:
        return bytes(c.library().tricycle_nlp_message(self.__handle))

    def __require(self, code: int) -> int:
        if code in (c.BAD_INPUT, c.FAILURE):
            kind = ValueError if code == c.BAD_INPUT else RuntimeError
            raise kind(self.__message().decode(errors="replace"))
        return code

    def __call(self, name: str, *arguments: Any) -> int:
        with self.__lock:
            if not self.__destroy.alive:
                raise ValueError("the problem has been closed")
            function = getattr(c.library(), f"tricycle_nlp_{name}")
            return self.__require(function(self.__handle, *arguments))

    def __require_idle(self) -> None:
        if self.__callbacks.model is not None:
            raise ValueError("the solver is in the middle of a solve")

    def add_option(self, keyword: str | bytes, val: str | bytes | float) -> None:
        """Takes the options of the executable, and so IPOPT's. Some of those have no effect."""
        name, value = (w if isinstance(w, bytes) else str(w).encode() for w in (keyword, val))
        if self.__call("set_option", name, value) == c.NO_EFFECT:
            self.__ignored = sorted({*self.__ignored, name.decode()})

    def set_problem_scaling(
        self,
        obj_scaling: float = 1.0,
        x_scaling: ArrayLike | None = None,
        g_scaling: ArrayLike | None = None,
    ) -> None:
        """The factors for the option nlp_scaling_method="user-scaling"."""
        of_x = as_vector(
            np.ones(self.__n) if x_scaling is None else x_scaling, self.__n, "x_scaling"
        )
        of_g = as_vector(
            np.ones(self.__m) if g_scaling is None else g_scaling, self.__m, "g_scaling"
        )
        self.__call("set_scaling", obj_scaling, of_x.ctypes.data, of_g.ctypes.data)

    def __new_iterate(self) -> tuple[Iterate, c.Point]:
        x, lower, upper = (np.zeros(self.__n) for _ in range(3))
        g, multipliers = np.zeros(self.__m), np.zeros(self.__m)
        iterate = Iterate(x=x, g=g, mult_g=multipliers, mult_x_L=lower, mult_x_U=upper)
        return iterate, c.Point(*(a.ctypes.data for a in (x, multipliers, lower, upper, g)))

    def get_current_iterate(self) -> Iterate:
        """The point and its multipliers. Only `intermediate` may call this."""
        iterate, point = self.__new_iterate()
        self.__call("iterate", byref(point))
        return iterate

    def solve(
        self, x: ArrayLike, lagrange: ArrayLike = (), zl: ArrayLike = (), zu: ArrayLike = ()
    ) -> tuple[Vector, SolveInfo]:
        """Starts from x and, under warm_start_init_point, from the multipliers.

        An exception from a callback, or KeyboardInterrupt, ends the solve and is then raised here.
        The last iterate is in `last`.
        """
        n, m, callbacks = self.__n, self.__m, self.__callbacks
        iterate, point = self.__new_iterate()
        iterate["x"][:] = as_vector(x, n, "x")
        for name, given, own in [
            ("lagrange", lagrange, iterate["mult_g"]),
            ("zl", zl, iterate["mult_x_L"]),
            ("zu", zu, iterate["mult_x_U"]),
        ]:
            if np.size(given) > 0:
                own[:] = as_vector(given, own.size, name)
        sizes = {"lb": n, "ub": n, "cl": m, "cu": m}
        arrays = [as_vector(getattr(self, name), size, name) for name, size in sizes.items()]
        bounds = c.Bounds(*(array.ctypes.data for array in arrays))
        model = self if self.__model is None else self.__model
        reports = callable(getattr(model, "intermediate", None))
        iteration = callbacks.iteration if reports else c.Callback()
        monitor = c.Monitor(None, iteration, callbacks.poll, callbacks.print)
        result = c.Result()

        with self.__lock:
            self.__require_idle()
            self.last = None
            try:
                callbacks.model = model
                self.__call("solve", byref(bounds), byref(point), byref(monitor), byref(result))
            finally:
                failure, callbacks.failure, callbacks.model = callbacks.failure, None, None
                if result.status is not None:
                    self.last = self.__info_of(iterate, result)
            if failure is not None:
                raise failure
            assert self.last is not None
            return iterate["x"], self.last

    def __info_of(self, iterate: Iterate, result: c.Result) -> SolveInfo:
        return {
            **iterate,
            "obj_val": result.objective,
            "status": result.ipopt_status,
            "status_msg": self.__message(),
            "success": result.status in (b"optimal", b"acceptable"),
            "outcome": result.status.decode(),
            "iterations": result.iterations,
            "stages": result.stages,
            "dependent_constraints": result.dependent_constraints[: result.dependent_count],
            "stationarity": result.stationarity.decode(),
            "fallback": result.fallback.decode(),
            "ignored_options": list(self.__ignored),
            "seconds": {
                "total": result.seconds,
                "evaluation": result.evaluation_seconds,
                "linear_algebra": result.linear_algebra_seconds,
            },
        }

    def close(self) -> None:
        """Frees the solver's memory now, which otherwise goes with this object."""
        with self.__lock:
            self.__require_idle()
            self.__destroy()
