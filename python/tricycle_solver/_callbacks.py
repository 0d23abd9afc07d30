"""A problem's methods as C callbacks, from which no exception can escape."""

from collections.abc import Callable, Generator
from ctypes import c_double, memmove
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._optimize import GO_ON, STOP, UNDEFINED, Call, Callback, Printer, Progress

Vector = NDArray[np.float64]


class EvaluationError(ArithmeticError):
    """A callback raises this where its function is undefined, and the solver steps back."""


def as_vector(values: ArrayLike, size: int, what: str) -> Vector:
    """A new flat array of exactly that size."""
    given = np.asarray(values)
    if given.dtype.kind not in "biuf":
        raise TypeError(f"{what} must be real numbers, not {type(values).__name__} ({given.dtype})")
    if given.size != size:
        raise ValueError(f"{what} has {given.size} values but must have {size}")
    return given.astype(np.float64, order="C").reshape(size)


def _copy_of(address: int, size: int) -> Vector:
    return np.array((c_double * size).from_address(address)) if size else np.empty(0)


class Callbacks:
    """Makes the callbacks of one problem, and keeps the first exception of a solve."""

    def __init__(self, variables: int, constraints: int) -> None:
        self.failure: BaseException | None = None
        # The object whose methods are called. It is set only during a solve, so that a problem that
        # is its own model is not kept alive by its callbacks.
        self.model: Any = None
        self._variables, self._constraints = variables, constraints
        self.poll = self._guarded(lambda _: GO_ON)
        self.iteration = self._guarded(self._report)
        self.print = Printer(self._print)

    def _guarded(self, work: Callable[[int], int]) -> Any:
        """Python raises KeyboardInterrupt wherever it next runs, which after C code is the very
        start of a callback. No `try` of a function covers that, and ctypes would drop the
        exception. A generator resumes inside its `try`, so the callback is a generator's `send`.
        """

        def serve() -> Generator[int, int, None]:
            answer = GO_ON
            while True:
                try:
                    while True:
                        address = yield answer
                        answer = STOP if self.failure else work(address)
                except BaseException as error:
                    if isinstance(error, GeneratorExit) and self.model is None:
                        return
                    self.failure, answer = error, STOP

        server = serve()
        next(server)
        return Callback(server.send)

    def function(self, name: str, size: int) -> Any:
        """The callback for the model's method of this name, which returns `size` values."""
        what = f"the result of {name}()"

        def evaluate(address: int) -> int:
            call = Call.from_address(address)
            arguments: list[Any] = [_copy_of(call.x, self._variables)]
            if name == "hessian":
                arguments += [_copy_of(call.multipliers, self._constraints), call.objective_factor]
            try:
                result = getattr(self.model, name)(*arguments)
            except Exception as error:
                kind = type(error).__name__
                if isinstance(error, EvaluationError) or kind == "CyIpoptEvaluationError":
                    return UNDEFINED
                raise
            values = as_vector(result, size, what)
            memmove(call.values, values.ctypes.data, values.nbytes)
            return GO_ON

        return self._guarded(evaluate)

    def _report(self, address: int) -> int:
        row = Progress.from_address(address)
        answer = self.model.intermediate(
            *(row.in_restoration, row.iteration, row.objective, row.primal_infeasibility),
            *(row.dual_infeasibility, row.mu, row.step_size, row.hessian_shift),
            *(row.dual_length, row.primal_length, row.trials),
        )
        return GO_ON if answer is None or answer else STOP

    def _print(self, _user: int, line: bytes) -> None:
        try:
            print(line.decode(errors="replace"), flush=True)
        except BaseException as error:
            self.failure = self.failure or error
