"""IPOPT's options, option file and variable, under our own name."""

import json
import re
import subprocess
import sys

import pyomo.environ as pyo
import pytest
from models import hs071, variables

LIST_OPTIONS = """
import casadi
x = casadi.SX.sym("x")
asked = {"ipopt.print_options_documentation": "yes", "ipopt.print_advanced_options": "yes"}
casadi.nlpsol("s", "ipopt", {"x": x, "f": x * x}, asked)()
"""


@pytest.fixture
def report(shell, tmp_path):
    """Runs a command on hs071, and returns the report with the printed text as `log`."""

    def run(command):
        done = shell(command + " report=r.json", hs071())
        assert done.returncode != 2, done.stderr
        return {**json.loads((tmp_path / "r.json").read_text()), "log": done.stdout}

    return run


def test_every_option_that_ipopt_lists_is_accepted_with_its_default(report, tmp_path):
    listing = subprocess.check_output([sys.executable, "-c", LIST_OPTIONS], text=True)
    defaults = dict(re.findall(r"^([a-z]\w+)[^(\n]*\( *(\S+)\)", listing, re.MULTILINE))
    del defaults["option_file_name"], defaults["iter"]
    assert len(defaults) > 250
    (tmp_path / "ipopt.opt").write_text("".join(f"{k} {v}\n" for k, v in defaults.items()))
    result = report("tricycle m")
    assert result["objective"] == pytest.approx(17.0140173)
    assert "ma57_pivtol" in result["ignored_options"]
    assert not {"tol", "mu_target", "output_file"} & set(result["ignored_options"])


def test_options_without_effect_are_listed_once(report):
    ignored = "linear_solver=ma27 resto.tol=1 nlp_scaling_method=equilibration-based"
    result = report(f"ipopt_options=linear_solver=ma57 tricycle m {ignored} MAXIT=2")
    assert result["ignored_options"] == ["linear_solver", "resto.tol", "nlp_scaling_method"]
    assert result["log"].count("linear_solver") == 1
    assert result["iterations"] == 2


@pytest.mark.parametrize(
    ("name", "hint"), [("linear_sovler", "linear_solver"), ("ma57_colour", None)]
)
def test_an_unknown_name_gets_a_hint_only_if_one_is_near(shell, name, hint):
    done = shell(f"tricycle m {name}=1", hs071())
    assert done.returncode == 2 and f"unknown option '{name}'" in done.stderr
    assert re.findall(r"did you mean '(\w+)'", done.stderr) == ([hint] if hint else [])


def test_ipopts_file_and_variable_stand_below_ours(report, tmp_path):
    (tmp_path / "ipopt.opt").write_text("max_iter 1\n")
    result = report("tricycle m")
    assert result["iterations"] == 1 and "read from ipopt.opt" in result["log"]
    result = report("ipopt_options=max_iter=2 tricycle m")
    assert result["iterations"] == 2 and "variable ipopt_options" in result["log"]
    assert report("tricycle m option_file_name=")["status"] == "optimal"
    (tmp_path / "tricycle.opt").write_text("max_iter 3\n")
    assert report("ipopt_options=max_iter=2 tricycle m")["iterations"] == 3


def test_the_output_file_has_a_level_of_its_own(report, tmp_path):
    options = "output_file=log print_user_options=yes print_timing_statistics=yes hsllib=x"
    assert report(f"tricycle m {options} print_level=0 file_print_level=5")["log"] == ""
    first = (tmp_path / "log").read_text()
    assert re.search(r"print_level = 0 +yes", first) and re.search(r"hsllib = x +no", first)
    assert "\n   1 " in first and "Timing Statistics" in first
    printed = report("tricycle m output_file=log file_append=yes print_level=3")["log"]
    assert (tmp_path / "log").read_text() == first + printed and "\n   1 " not in printed


def test_the_output_file_may_not_be_an_input(shell, tmp_path):
    assert shell("tricycle m output_file=m.nl", hs071()).returncode == 2
    assert (tmp_path / "m.nl").read_text().startswith("g")


def test_large_bounds_can_count_as_none(report):
    assert report("tricycle m nlp_lower_bound_inf=1 nlp_upper_bound_inf=5")["objective"] < 17


def test_halt_on_ampl_error_names_the_function_instead_of_stepping_back(shell):
    m = variables(x=9, y=0)
    m.cost = pyo.Objective(expr=m.x**2)
    m.row = pyo.Constraint(expr=pyo.log(m.x) == -1)
    assert shell("tricycle m", m).returncode == 0
    done = shell("mpirun -n 2 tricycle m halt_on_ampl_error=yes")
    assert done.returncode == 1 and done.stderr.count("Error evaluating constraint row") == 1


@pytest.mark.parametrize(
    "variables",
    [
        "SLURM_STEP_ID=4294967290 SLURM_PROCID=0 SLURM_NTASKS=8",
        "SLURM_STEP_ID=0 SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=1 PMIX_RANK=0",
    ],
)
def test_ranks_are_started_from_an_interactive_slurm_shell(shell, variables):
    printed = shell(f"{variables} TRICYCLE_MPIRUN='echo go' tricycle m ranks=3", hs071()).stdout
    assert printed.startswith("go -n 3 ")


def test_ranks_that_cannot_be_started_are_reported(shell):
    assert "ranks=3 has no effect" in shell("mpirun -n 1 tricycle m ranks=3", hs071()).stderr
