"""Whatever a solve would leave out of a model is refused, or else reported."""

import json

import pyomo.environ as pyo
import pytest
from models import hs071, variables
from pytest import approx


@pytest.fixture
def warned(shell, tmp_path):
    """Returns the report, after checking that its warnings are in the log and the .sol file too."""

    def run(model, options=""):
        done = shell(f"tricycle m -AMPL report=r.json print_level=1 {options}", model)
        assert done.returncode == 0, done.stderr
        report = json.loads((tmp_path / "r.json").read_text())
        message = (tmp_path / "m.sol").read_text().split("\n\nOptions")[0]
        assert message.count("Warning") == len(report["warnings"])
        for warning in report["warnings"]:
            assert done.stdout.count(warning) == 1 and warning in message
        return report

    return run


def concave_cost():
    """At x = 2 the curve is 6, and the chord that the relaxation allows is 4."""
    m = variables(x=(2, 0, 4), y=0)
    m.curve = pyo.Piecewise(m.y, m.x, pw_pts=[0, 2, 4], f_rule=[0, 6, 8], pw_constr_type="EQ")
    m.demand = pyo.Constraint(expr=m.x >= 2)
    m.cost = pyo.Objective(expr=m.y)
    return m


def two_choices():
    """One of each pair may be positive, which gives -2; without that rule all four are 1."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var([0, 1], bounds=(0, 1)), pyo.Var([0, 1], bounds=(0, 1))
    m.first, m.second = pyo.SOSConstraint(var=m.x, sos=1), pyo.SOSConstraint(var=m.y, sos=1)
    m.cost = pyo.Objective(expr=-sum(m.x.values()) - sum(m.y.values()))
    return m


def marked_by_ampl():
    """AMPL marks a set of its own with 16 times its number, plus flags."""
    m = variables(x=(0, 0, 1), y=(0, 0, 1))
    m.sos = pyo.Suffix(direction=pyo.Suffix.EXPORT, datatype=pyo.Suffix.INT)
    m.sos[m.x], m.sos[m.y] = 16, 18
    m.cost = pyo.Objective(expr=-m.x - m.y)
    return m


@pytest.mark.parametrize("options", ["", "ranks=3", "evaluator=asl"])
@pytest.mark.parametrize(
    ("model", "sets", "relaxed"),
    [(concave_cost, 1, 4), (two_choices, 2, -4), (marked_by_ampl, 1, -2)],
)
def test_sos_is_refused_unless_relaxed(shell, warned, tmp_path, model, sets, relaxed, options):
    done = shell(f"tricycle m -AMPL report=r.json {options}", model())
    assert done.returncode == 2 and done.stderr.count("m.nl: the model has SOS constraints") == 1
    assert not (tmp_path / "m.sol").exists() and not (tmp_path / "r.json").exists()
    report = warned(model(), f"relax_integrality=yes {options}")
    assert report["objective"] == approx(relaxed, abs=1e-6)
    (warning,) = report["warnings"]
    assert warning.startswith("SOS constraints relaxed") and warning.endswith(f": {sets}")


def test_integers_and_sos_are_both_named(shell, warned):
    m = two_choices()
    m.x[0].domain = pyo.Binary
    assert "integer or binary variables and SOS" in shell("tricycle m", m).stderr
    first, second = warned(m, "relax_integrality=yes")["warnings"]
    assert first == "Integer variables treated as continuous: 1" and "SOS" in second


@pytest.mark.parametrize("options", ["", "ranks=2", "evaluator=asl", "output_style=ipopt"])
def test_a_further_objective_is_reported(warned, options):
    m = variables(x=0)
    m.cost = pyo.Objective(expr=(m.x - 1) ** 2 + 5)
    m.gain = pyo.Objective(expr=-((m.x - 3) ** 2), sense=pyo.maximize)
    report = warned(m, options)
    assert (report["status"], report["objective"]) == ("optimal", approx(5))
    assert report["warnings"] == ["Only the first of the model's 2 objectives is optimized"]


def with_suffixes(*names):
    m = hs071()
    for name in names:
        m.add_component(name, pyo.Suffix(direction=pyo.Suffix.EXPORT))
        m.component(name)[m.sphere if name.endswith("constr") else m.a] = 1
    return m


@pytest.mark.parametrize(
    "names", [["red_hessian"], ["sens_init_constr", "sens_state_0", "sens_state_value_1"]]
)
def test_the_suffixes_of_sipopt_are_reported(warned, solve, names):
    (warning,) = warned(with_suffixes(*names), "output_style=ipopt")["warnings"]
    assert "sIPOPT" in warning and warning.split(": ")[1].split() == names
    assert solve(with_suffixes(*names))["pyomo"] == "optimal"


def test_other_suffixes_give_no_warning(warned):
    m = with_suffixes("scaling_factor", "ipopt_zL_in", "ref", "sensor")
    assert warned(m, "relax_integrality=yes")["warnings"] == []
