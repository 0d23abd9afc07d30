"""Real Pyomo against the `tricycle` on the PATH."""

import json
import subprocess

import pyomo.environ as pyo
import pytest


@pytest.fixture
def solve(tmp_path):
    """Solves a model through SolverFactory, loads whatever came back, and returns our report."""

    def run(model, **options):
        report = tmp_path / "a report.json"
        solver = pyo.SolverFactory("tricycle")
        solver.options.update({**options, "report": str(report)})
        results = solver.solve(model, symbolic_solver_labels=True, load_solutions=False)
        condition = str(results.solver.termination_condition)
        results.solver.status = pyo.SolverStatus.ok
        model.solutions.load_from(results)
        return {**json.loads(report.read_text()), "pyomo": condition}

    return run


@pytest.fixture
def shell(tmp_path):
    """Runs a command in a scratch folder, where `model`, if given, is m.nl."""

    def run(command, model=None):
        if model is not None:
            model.write(str(tmp_path / "m.nl"), io_options={"symbolic_solver_labels": True})
        return subprocess.run(
            command, shell=True, cwd=tmp_path, capture_output=True, text=True, timeout=120
        )

    return run
