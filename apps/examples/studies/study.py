"""What each study module gives the command line."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import pyomo.environ as pyo

from .plotting import Panel


@dataclass(frozen=True)
class Parameter:
    """An integer argument of a study's `build`, and the option of the same name."""

    meaning: str
    default: int
    least: int = 1
    most: int | None = None


@dataclass(frozen=True)
class Study:
    title: str
    parameters: Mapping[str, Parameter]
    build: Callable[..., pyo.ConcreteModel]
    panels: Callable[[pyo.ConcreteModel], Sequence[Panel]]
