"""IDAES, unchanged, with a link named ipopt to tricycle: its solver, initializers and analyses.

The quicker clients of IPOPT are in tests/pyomo/test_ipopt_clients.py.
"""

import argparse
import importlib.util
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bench.harness.asl_libraries import build_pynumero
from bench.harness.launch import BIN
from bench.harness.table import Table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has none."""


def load(name: str) -> Any:
    """IDAES looks for its solvers as it is imported, so that must wait for the link."""
    module, item = name.rsplit(".", 1)
    return getattr(importlib.import_module(module), item)


def flash() -> Any:
    """Equal parts of benzene and toluene at 368 K and 1 atm, as in IDAES's tutorial."""
    model = load("pyomo.environ.ConcreteModel")()
    model.fs = load("idaes.core.FlowsheetBlock")(dynamic=False)
    model.fs.properties = load(
        "idaes.models.properties.activity_coeff_models.BTX_activity_coeff_VLE.BTXParameterBlock"
    )(valid_phase=("Liq", "Vap"), activity_coeff_model="Ideal", state_vars="FTPz")
    unit = model.fs.unit = load("idaes.models.unit_models.Flash")(
        property_package=model.fs.properties
    )
    unit.inlet.flow_mol.fix(1)
    unit.inlet.temperature.fix(368)
    unit.inlet.pressure.fix(101325)
    unit.inlet.mole_frac_comp.fix(0.5)
    unit.heat_duty.fix(0)
    unit.deltaP.fix(0)
    return model


def has_known_vapour(model: Any) -> bool:
    """IDAES's own test of this unit expects 0.396 mol/s."""
    return bool(abs(model.fs.unit.vap_outlet.flow_mol[0]() - 0.396) < 1e-3)


def initialize_and_solve() -> bool:
    model = flash()
    model.fs.unit.initialize()
    results = load("idaes.core.solvers.get_solver")("ipopt_v2").solve(model)
    return bool(load("pyomo.environ.check_optimal_termination")(results)) and has_known_vapour(
        model
    )


def default_initializer() -> bool:
    model = flash()
    model.fs.unit.default_initializer().initialize(model.fs.unit)
    return has_known_vapour(model)


def block_triangularization() -> bool:
    model = flash()
    initializer = load("idaes.core.initialization.BlockTriangularizationInitializer")
    initializer(constraint_tolerance=2e-5).initialize(model.fs.unit)
    return has_known_vapour(model)


def convergence_analysis() -> bool:
    model = flash()
    model.fs.unit.initialize()
    sweep = load("idaes.core.util.parameter_sweep.ParameterSweepSpecification")()
    sweep.add_sampled_input("fs.unit.inlet.temperature[0]", lower=366, upper=371)
    sweep.set_sampling_method(load("idaes.core.surrogate.pysmo.sampling.UniformSampling"))
    sweep.set_sample_size([3])
    sweep.generate_samples()
    analysis = load(
        "idaes.core.util.diagnostics_tools.convergence_analysis.IpoptConvergenceAnalysis"
    )(model, input_specification=sweep)
    runs = list(analysis.run_convergence_analysis().values())
    return len(runs) == 3 and all(
        run["success"] and run["results"]["iters"] > 0 and run["results"]["time"] > 0
        for run in runs
    )


CASES: dict[str, Callable[[], bool]] = {
    "initialize(), then ipopt_v2": initialize_and_solve,
    "default initializer": default_initializer,
    "block triangularization": block_triangularization,
    "convergence analysis": convergence_analysis,
}


def run(arguments: argparse.Namespace) -> int:
    if importlib.util.find_spec("idaes") is None:
        print("idaes-pse is not installed")
        return 1
    outcomes = {}
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "ipopt").symlink_to(BIN / "tricycle")
        os.environ["PATH"] = folder + os.pathsep + os.environ["PATH"]
        # IDAES prefers the solvers in its own data folder, so it gets an empty one.
        os.environ["IDAES_DATA"] = str(Path(folder) / "data")
        # The convergence analysis needs it.
        build_pynumero(Path(load("pyomo.__file__")).parent, Path(folder))
        for name, case in CASES.items():
            try:
                outcomes[name] = "passed" if case() else "wrong result"
            except Exception as error:
                outcomes[name] = f"failed: {error!r}"
    table = Table("IDAES", "outcome")
    for name, outcome in outcomes.items():
        table.row(name, outcome)
    return 0 if set(outcomes.values()) == {"passed"} else 1
