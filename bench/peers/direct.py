"""The one interface through which every linear solver is timed."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

# One vector, or several as the columns of an array in Fortran's order.
Vector = NDArray[np.float64]
Setting = dict[str, Any]


def columns_of(vectors: Vector) -> int:
    return 1 if vectors.ndim == 1 else int(vectors.shape[1])


class DirectSolver(ABC):
    """Constructed from a whole symmetric matrix and a setting, which does the analysis."""

    # Searched one control at a time, from the first value of each.
    CONTROLS: ClassVar[dict[str, list[Any]]] = {}

    @classmethod
    @abstractmethod
    def prepare(cls) -> str:
        """Builds what the solver needs, and names its version and build. It may raise Absent."""

    @classmethod  # noqa: B027
    def load(cls) -> None:
        """Loads the solver's libraries, so that this is not timed as part of its set-up."""

    def __init__(self, matrix: Any, setting: Setting) -> None:
        self.order: int = matrix.shape[0]

    def reload(self) -> None:  # noqa: B027
        """Restores what `factor` overwrote. It is not timed."""

    @abstractmethod
    def factor(self) -> int | None:
        """The number of negative eigenvalues, if the method gives it."""

    @abstractmethod
    def solve(self, rhs: Vector) -> Vector: ...
