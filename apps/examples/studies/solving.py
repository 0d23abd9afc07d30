"""Hands a Pyomo model to `tricycle`, or writes it as a .nl file."""

import json
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError

SOLVED = ("optimal", "acceptable")


class SolverError(RuntimeError):
    """The solver is missing, or ended without a report."""


def solve(
    model: pyo.ConcreteModel, options: Mapping[str, object] | None = None, *, log: bool = False
) -> dict[str, Any]:
    """Returns the solver's report. The model takes the solution if the status is in `SOLVED`."""
    if shutil.which("tricycle") is None:
        raise SolverError("there is no tricycle on PATH")
    with tempfile.TemporaryDirectory() as folder:
        options = {"report": str(Path(folder, "report.json")), **(options or {})}
        try:
            results = pyo.SolverFactory("tricycle").solve(
                model, options=options, tee=log, symbolic_solver_labels=True, load_solutions=False
            )
        except ApplicationError as error:
            raise SolverError("tricycle ended without a solution file") from error
        report: dict[str, Any] = json.loads(Path(str(options["report"])).read_text())
    if report["status"] in SOLVED:
        model.solutions.load_from(results)
    return report


def write_nl(model: pyo.ConcreteModel, stub: Path) -> None:
    """Writes STUB.nl, and the names of its rows and columns in STUB.row and STUB.col."""
    pyo.TransformationFactory("mpec.nl").apply_to(model)
    model.write(f"{stub}.nl", io_options={"symbolic_solver_labels": True})
