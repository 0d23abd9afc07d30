"""Small instances of the case studies, against closed forms and IPOPT. Needs tricycle on PATH."""

import json
import subprocess
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest
from studies import adsorber, blending, column, flowsheet, inclusion, mhe_cstr, nmpc_cstr, polymer
from studies.__main__ import main
from studies.collocation import Variable, collocate, radau, trajectory
from studies.plotting import draw
from studies.solving import solve


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def optimum(model, **options):
    report = solve(model, options)
    assert report["status"] == "optimal"
    return report


def ipopt_objective(model):
    model.write("reference.nl")  # With no names: casadi cannot read the comments they bring.
    script = Path(__file__).with_name("ipopt_reference.py")
    output = subprocess.check_output([sys.executable, script, "reference.nl"], text=True)
    outcome = json.loads(output)
    assert outcome["status"] == "Solve_Succeeded"
    return next(model.component_data_objects(pyo.Objective)).sense * outcome["objective"]


def assert_draws(module, model):
    draw(module.STUDY.title, module.panels(model), Path("plot.png"))
    assert Path("plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("points", [1, 3, 6])
def test_radau_quadrature_has_full_order(points):
    nodes, weights = radau(points)
    degree = 2 * points - 2
    integral = sum(w * t**degree for w, t in zip(weights[-1], nodes, strict=True))
    assert integral == pytest.approx(1 / (degree + 1))


def test_collocation_integrates_a_known_equation():
    def dynamics(x, u, define):
        return {"x": -define("square", x["x"] ** 2)}

    model = collocate(dynamics, {"x": Variable(1.0)}, {}, elements=10, step=0.1)
    model.cost = pyo.Objective(expr=model.s_point[9, 2, "x"])
    optimum(model)
    times, values = trajectory(model, "x")
    assert values == pytest.approx([1 / (1 + t) for t in times], abs=1e-5)


@pytest.mark.parametrize(
    ("module", "sizes"),
    [(mhe_cstr, (8,)), (nmpc_cstr, (10,)), (polymer, (6,)), (adsorber, (2, 3))],
    ids=["mhe_cstr", "nmpc_cstr", "polymer", "adsorber"],
)
def test_dynamic_study_agrees_with_ipopt(module, sizes):
    model = module.build(*sizes)
    expected = ipopt_objective(model)
    report = optimum(model)
    assert report["objective"] == pytest.approx(expected, rel=1e-6)
    assert report["stages"] == len(model.elements)
    assert_draws(module, model)


def test_estimator_recovers_the_truth_without_noise():
    model = mhe_cstr.build(6, noise=0)
    optimum(model)
    estimate = {name: trajectory(model, name)[1][-1] for name in model.states}
    assert estimate == pytest.approx(mhe_cstr.true_states(6)[-1], rel=1e-5)


def test_polymer_has_27_states_and_conserves_monomers():
    state = polymer.steady_state(polymer.NEW_GRADE)
    assert len(state) == 27
    assert state["bound_ethylene"] + state["bound_propylene"] == pytest.approx(state["bulk1"])


def test_adsorber_conserves_carbon_dioxide():
    model = adsorber.build(3, 1)
    assert model.nvariables() == 3 * 161 + 3
    steady = {name: model.s_start[0, name].value for name in model.states}
    gas, sorbent = (adsorber.CONTROLS[name].start for name in ("gas", "sorbent"))
    from_gas = gas * adsorber.FLUE_GAS["co2"] * adsorber.capture(3, steady)
    loading = sum(
        steady[adsorber.key("emulsion", species, 0)] - adsorber.FRESH_SORBENT[species]
        for species in ("carbamate", "bicarbonate")
    )
    assert sorbent * loading == pytest.approx(from_gas)


@pytest.mark.parametrize("units", [2, 6])
def test_flowsheet_recovers_all_that_the_other_products_can_spare(units):
    model = flowsheet.build(units)
    report = optimum(model)
    assert report["objective"] == pytest.approx(2.5 * (units + 1) - 0.05 * units)
    assert len(report["dependent_constraints"]) == len(model.streams)
    assert_draws(flowsheet, model)


def test_blending_agrees_with_ipopt_where_flows_vanish():
    model = blending.build(3)
    expected = ipopt_objective(model)
    assert optimum(model)["objective"] == pytest.approx(expected, rel=1e-6)
    assert min(pyo.value(model.sold[:, :])) == pytest.approx(0, abs=1e-6)
    assert_draws(blending, model)


def test_inclusion_follows_the_closed_form():
    model = inclusion.build(100)
    step = inclusion.HORIZON / 100
    assert optimum(model)["complementarity"] < 1e-6
    # The switch may come up to two steps early, and the slope after it is 3.
    exact = [inclusion.exact(step * i) for i in model.steps]
    assert pyo.value(model.s_x[:]) == pytest.approx(exact, abs=6 * step + 1e-6)
    for i in model.steps:
        x = model.s_x[i].value
        assert x * model.sign[i].value == pytest.approx(abs(x), abs=1e-6)
    assert_draws(inclusion, model)


@pytest.mark.parametrize("case", [1, 2, 3])
def test_column_agrees_with_ipopt_on_the_relaxation(case):
    model = column.build(8, case)
    relaxed = pyo.TransformationFactory("mpec.simple_nonlinear").create_using(
        model, mpec_bound=1e-6
    )
    report = optimum(model)
    assert report["objective"] == pytest.approx(ipopt_objective(relaxed), rel=1e-3)
    assert report["complementarity"] < 1e-6
    assert model.liquid[1].value == pytest.approx(column.FEED - column.DISTILLATE)
    assert_draws(column, model)


@pytest.mark.parametrize(("case", "expected"), [(1, 9.0417), (2, 6.5671)])
def test_a_column_with_many_dry_trays_is_optimal(case, expected):
    # The best column has five trays, so the spare ones add biactive pairs and leave the optimum.
    assert optimum(column.build(12, case))["objective"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("method", "most"), [("rho_mu", 350), ("mu_rho", 700), ("ncp", 1080)])
def test_the_methods_of_the_thesis_solve_its_column(method, most):
    report = optimum(column.build(25, 3), mpcc_method=method)
    assert report["objective"] == pytest.approx(2.86, rel=1e-2)
    assert report["iterations"] <= most


def test_command_writes_names_without_solving():
    assert main(["nmpc_cstr", "--size", "2", "--write-nl", "tank"]) == 0
    assert sorted(path.name for path in Path().iterdir()) == ["tank.col", "tank.nl", "tank.row"]
    assert "con_state[1,A]" in Path("tank.row").read_text().split()
    assert "s_start[1,A]" in Path("tank.col").read_text().split()


def test_command_solves_on_two_ranks(capsys):
    assert main(["nmpc_cstr", "--size", "8", "--ranks", "2", "report=two.json"]) == 0
    assert "on 2 ranks" in capsys.readouterr().out
    two = json.loads(Path("two.json").read_text())
    assert two["objective"] == pytest.approx(optimum(nmpc_cstr.build(8))["objective"])


def test_command_draws_nothing_unsolved():
    assert main(["nmpc_cstr", "--size", "4", "max_iter=1", "--plot", "plot.png"]) == 1
    assert not Path("plot.png").exists()


def test_command_passes_on_a_refused_solver_option():
    assert main(["flowsheet", "no_such_option=1"]) == 2


@pytest.mark.parametrize(
    "words", ["tower", "column --case 4", "polymer --size 0", "polymer stray", "polymer --plot a/b"]
)
def test_command_refuses_bad_arguments(words):
    with pytest.raises(SystemExit, match="2"):
        main(words.split())
