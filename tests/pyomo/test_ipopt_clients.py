"""Programs written for IPOPT, unchanged, with a link named ipopt to tricycle first on the PATH."""

import logging
import os
import re
import shutil

import casadi
import pyomo.environ as pyo
import pytest
from models import hs071, variables
from pyomo.common import Executable
from pyomo.contrib.solver.common.factory import SolverFactory
from pytest import approx


@pytest.fixture(scope="module", autouse=True)
def link(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bin")
    (folder / "ipopt").symlink_to(shutil.which("tricycle"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", str(folder), prepend=os.pathsep)
        Executable("ipopt").rehash()
        yield


def infeasible():
    m = variables(x=1, y=2)
    m.cost = pyo.Objective(expr=m.x)
    m.row = pyo.Constraint(expr=m.x**2 + m.y**2 == -1)
    return m


def test_the_log_says_who_wrote_it_and_ends_as_ipopts_does(shell):
    assert "Tricycle" in shell("ipopt --version").stdout
    printed = shell("ipopt m", hs071()).stdout
    assert "Tricycle, not Ipopt" in printed and printed.endswith("EXIT: Optimal Solution Found.\n")
    printed = shell("tricycle m output_style=ipopt sb=yes max_iter=2 ranks=2").stdout
    assert printed.startswith("This is Tricycle") and "Number of Iterations....: 2\n" in printed
    assert "Total number of inequality constraints..............:        1\n" in printed


def test_the_option_file_wins_under_ipopts_name_only(shell, tmp_path):
    def iterations(command):
        printed = shell(command, hs071()).stdout
        return int(re.search(r"Number of Iterations\.+: (\d+)", printed)[1])

    (tmp_path / "ipopt.opt").write_text("max_iter 1\nmax_iter 2\n")
    (tmp_path / "other.opt").write_text("max_iter 3\n")
    assert iterations("ipopt_options=max_iter=5 ipopt m maxit=4") == 1
    assert iterations("ipopt m max_iter=4 ranks=2") == 1
    assert iterations("ipopt m max_iter=4 option_file_name=other.opt") == 3
    assert iterations("ipopt m max_iter=4 option_file_name=") == 4
    assert iterations("tricycle m output_style=ipopt max_iter=4") == 4
    assert iterations("tricycle m output_style=ipopt") == 2
    assert "sets max_iter to 1, which overrides 4" in shell("ipopt m max_iter=4").stdout


def undefined_everywhere():
    m = variables(x=1)
    m.cost = pyo.Objective(expr=pyo.log(-1 - m.x**2))
    return m


def root_beyond_the_domain():
    m = variables(x=0)
    m.row = pyo.Constraint(expr=pyo.Expr_if(m.x >= 0, m.x + 1, pyo.log(m.x)) == 0)
    return m


def jump_in_the_objective():
    m = variables(x=0)
    m.cost = pyo.Objective(expr=pyo.Expr_if(m.x >= 0, m.x, 10 - m.x))
    return m


@pytest.mark.parametrize(
    ("model", "code", "words"),
    [
        (root_beyond_the_domain, 501, "Restoration Failed"),
        (jump_in_the_objective, 502, "Error in step computation"),
        (undefined_everywhere, 550, "Invalid number"),
    ],
)
def test_failures_have_ipopts_codes(shell, tmp_path, model, code, words):
    """The codes are those that IPOPT 3.14.19 gives these models."""
    assert f"EXIT: {words}" in shell("ipopt m -AMPL", model()).stdout
    assert f"objno 0 {code}\n" in (tmp_path / "m.sol").read_text()
    shell("tricycle m -AMPL")
    assert "objno 0 500\n" in (tmp_path / "m.sol").read_text()


def test_pyomos_first_interface():
    solver = pyo.SolverFactory("ipopt")
    assert solver.version()[:2] == (3, 14) and solver.has_linear_solver("ma27")
    m = hs071()
    m.ipopt_zL_out = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert pyo.check_optimal_termination(solver.solve(m, options={"OF_mumps_pivtol": 1e-4}))
    assert m.ipopt_zL_out[m.a] == approx(1.0878712)


def test_ipopt_v2(caplog):
    assert pyo.SolverFactory("ipopt_v2").available()
    solver = SolverFactory("ipopt")
    with caplog.at_level(logging.WARNING):
        results = solver.solve(hs071(), solver_options={"ma57_automatic_scaling": "yes"})
        lenient = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
        failed = solver.solve(infeasible(), **lenient)
    assert not caplog.records
    assert results.incumbent_objective == approx(17.0140173)
    assert 4 < results.extra_info.iteration_count == len(results.extra_info.iteration_log) - 1
    assert 0 < results.extra_info.overall_nlp_error < 1e-6
    assert failed.termination_condition.name == "locallyInfeasible"
    assert any(row["restoration"] for row in failed.extra_info.iteration_log)


def test_appsi_ipopt():
    solver = pyo.SolverFactory("appsi_ipopt")
    m = hs071()
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert pyo.check_optimal_termination(solver.solve(m))
    assert (m.cost(), m.dual[m.product], m.rc[m.a]) == approx((17.0140173, 0.5522937, 1.0878712))
    results = solver.solve(infeasible(), load_solutions=False)
    assert results.solver.termination_condition == pyo.TerminationCondition.infeasible


def test_parmests_statistics():
    from pyomo.contrib.parmest.utils.ipopt_solver_wrapper import ipopt_solve_with_stats

    _, solved, iterations, seconds, shift = ipopt_solve_with_stats(
        hs071(), pyo.SolverFactory("ipopt")
    )
    assert solved and 4 < iterations < 20 and seconds > 0 and shift == "-"


class Decay:
    """One measurement of exp(-k t), which says most about k at t = 1 / k."""

    def get_labeled_model(self):
        m = variables(t=(1, 0.1, 5), k=0.5, y=0.6)
        m.k.fix()
        m.law = pyo.Constraint(expr=m.y == pyo.exp(-m.k * m.t))
        for name, item, value in [
            ("experiment_inputs", m.t, None),
            ("experiment_outputs", m.y, None),
            ("measurement_error", m.y, 0.1),
            ("unknown_parameters", m.k, 0.5),
        ]:
            m.add_component(name, pyo.Suffix(direction=pyo.Suffix.LOCAL))
            m.component(name)[item] = value
        return m


def test_design_of_experiments_with_its_default_solver():
    from pyomo.contrib.doe import DesignOfExperiments

    design = DesignOfExperiments(Decay(), objective_option="determinant")
    design.run_doe()
    assert design.results["Experiment Design"] == approx([2], abs=1e-3)


def test_casadis_ampl_plugin(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    x = casadi.SX.sym("x", 2)
    problem = {"x": x, "f": (x[0] - 3) ** 2 + (x[1] - 4) ** 2, "g": x[0] ** 2 + x[1] ** 2}
    solution = casadi.nlpsol("s", "ampl", problem)(x0=[1, 1], lbg=1, ubg=1)
    assert solution["x"].elements() == approx([0.6, 0.8])
    assert float(solution["lam_g"]) == approx(4)
