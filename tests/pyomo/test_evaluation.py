"""Evaluation as terms, with ASL's as the reference."""

import json
import re
import shutil
import struct
from pathlib import Path

import pyomo.environ as pyo
import pytest
from models import variables
from pytest import approx

TOOLS = Path(shutil.which("tricycle")).parents[1] / "tests"
FUNCTIONS = [
    *(pyo.sqrt, pyo.exp, pyo.log, pyo.log10, pyo.sin, pyo.cos, pyo.tan, pyo.asin, pyo.acos),
    *(pyo.atan, pyo.sinh, pyo.cosh, pyo.tanh, pyo.asinh, pyo.atanh),
    *(lambda x, p=p: x**p for p in (2, 3, 4, 5, 0.5, 1.5, -1)),
    lambda x: pyo.acosh(1 + x),
    lambda x: abs(x - 2),
    lambda x: 2**x,
    lambda x: x**x,
]


def every_operator(sense):
    """A chain whose named expressions become defined variables, nested and shared."""
    m = pyo.ConcreteModel()
    steps = range(3 * len(FUNCTIONS))
    m.x = pyo.Var(range(len(steps) + 1), initialize=0.5, bounds=(0.1, 0.9))
    m.u = pyo.Var(steps, initialize=0.4)
    m.mix = pyo.Expression(steps, rule=lambda m, k: m.x[k] * m.x[k + 1] + 0.3 * m.x[k] - 0.01)
    m.bent = pyo.Expression(steps, rule=lambda m, k: FUNCTIONS[k % len(FUNCTIONS)](m.mix[k]))
    m.row = pyo.Constraint(
        steps, rule=lambda m, k: (m.bent[k] - m.mix[k] / m.x[k]) / 7 - m.u[k] * 2 == 0.1
    )
    cost = sum((m.bent[k] - m.u[k]) ** 2 / 99 + m.mix[k] + m.u[k] for k in steps) + 5
    m.cost = pyo.Objective(expr=sense * cost, sense=sense)
    return m


@pytest.mark.parametrize(("sense", "ranks"), [(pyo.minimize, 1), (pyo.maximize, 3)])
def test_terms_take_the_same_newton_steps_as_asl(solve, sense, ranks):
    ours, theirs = every_operator(sense), every_operator(sense)
    report = solve(ours, max_iter=3, ranks=ranks)
    reference = solve(theirs, max_iter=3, ranks=ranks, evaluator="asl")
    assert (report["evaluator"], reference["evaluator"]) == ("terms", "asl")
    assert report["stages"] >= 3
    assert report["objective"] == approx(reference["objective"], rel=1e-11)
    assert ours.x.get_values() == approx(theirs.x.get_values(), abs=1e-10)
    assert ours.x[3]() != approx(0.5, abs=1e-2)


def test_values_and_derivatives_are_those_of_asl(shell):
    report = json.loads(shell(f"'{TOOLS}/compare_evaluators' m.nl", every_operator(1)).stdout)
    assert report["same_data"] and report["defined"]
    assert max(report["values"], report["first"], report["second"]) < 1e-12


def with_a_branch():
    """The branch that is not taken is undefined, and a named expression has curvature."""
    m = variables(x=3)
    m.bowl = pyo.Expression(expr=pyo.cosh(m.x - 1))
    m.cost = pyo.Objective(expr=pyo.Expr_if(m.x >= 0, m.bowl**2, pyo.log(-m.x)) + 3)
    return m


def with_a_dense_square():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(200), initialize=1)
    m.cost = pyo.Objective(expr=sum(m.x.values()) ** 2 + sum(x**2 for x in m.x.values()) + 4)
    return m


def with_a_steep_softplus():
    m = variables(x=9)
    m.cost = pyo.Objective(expr=pyo.log(1 + pyo.exp(300 * m.x)) / 300 + (m.x - 2) ** 2 + 2.25)
    return m


@pytest.mark.parametrize("model", [with_a_branch, with_a_dense_square, with_a_steep_softplus])
def test_newton_converges_quickly_on_awkward_expressions(solve, model):
    report = solve(model())
    assert (report["evaluator"], report["status"]) == ("terms", "optimal")
    assert report["objective"] == approx(4)
    assert report["iterations"] < 15


def with_an_imported_function(arguments=lambda a, b: (a, "triple", b)):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(13), initialize=0.7, bounds=(0.1, 2))
    library = str(TOOLS / "libimported_functions.so")
    m.f = pyo.ExternalFunction(library=library, function="scaled_product")
    m.inner = pyo.Expression(range(12), rule=lambda m, k: m.f(m.x[k], "once", m.x[k]))
    m.row = pyo.Constraint(
        range(12), rule=lambda m, k: m.f(*arguments(m.inner[k] + 1, m.x[k + 1])) >= 3
    )
    m.cost = pyo.Objective(expr=sum(m.f(x, "once", 2) for x in m.x.values()))
    return m


def test_imported_functions_take_the_same_steps_as_with_asl(solve):
    ours, theirs = with_an_imported_function(), with_an_imported_function()
    assert solve(ours, max_iter=3, ranks=2)["evaluator"] == "terms"
    solve(theirs, max_iter=3, evaluator="asl")
    assert ours.x.get_values() == approx(theirs.x.get_values(), abs=1e-9)
    assert ours.x[3]() != approx(0.7, abs=1e-2)


def test_an_imported_function_that_fails_or_is_misused(shell):
    run = f"AMPLFUNC='{TOOLS}/libimported_functions.so' tricycle m"
    done = shell(run, with_an_imported_function(lambda a, b: (a, "once", -b)))
    assert done.returncode == 1 and "row[0]" in done.stdout
    done = shell(run, with_an_imported_function(lambda a, b: (a, b)))
    assert done.returncode == 2 and "takes 3 arguments, but is called with 2" in done.stderr


def in_binary(text, form):
    """A text .nl file of Pyomo's in the binary form that starts with the letter `form`."""
    lines = [line.split("#")[0].strip() for line in text.splitlines()]
    integer = "q" if form in "hH" else "i"
    # What follows each letter, and then each line without one: d is a real and s a name.
    layouts = {"F": "iiis", "S": "iis", "V": "iii", "O": "ii", "J": "ii", "G": "ii", "f": "ii"}
    layouts |= {"n": "d", "o": "i" if form in "bB" else "h", "r": "", "b": ""}
    parts, segment = [(form + "\n".join(lines[:10])[1:] + "\n").encode()], ""
    for line in lines[10:]:
        if line[0].isalpha():
            segment, words = line[0], line[1:].split()
            layout = layouts.get(segment, "i")
            parts.append(segment.encode())
        elif segment in "rb":
            words, layout = line.split()[1:], "dd"
            parts.append(line[0].encode())
        else:
            words, layout = line.split(), "id"
        if segment == "h":
            words = line[1:].split(":")
            parts.append(struct.pack("=" + integer, int(words[0])) + words[1].encode())
            continue
        for kind, word in zip(layout, words, strict=False):
            if kind == "s":
                parts.append(struct.pack("=i", len(word)) + word.encode())
            elif kind == "d":
                parts.append(struct.pack("=d", float(word)))
            else:
                parts.append(struct.pack("=" + (integer if kind == "i" else kind), int(word)))
    return b"".join(parts)


@pytest.mark.parametrize("form", "BzH")
def test_binary_forms_mean_what_they_mean_to_asl(shell, tmp_path, form):
    m = with_an_imported_function()
    m.sum = pyo.Constraint(expr=sum(pyo.exp(x) for x in m.x.values()) <= 30)
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor[m.sum] = 0.5

    def solution(words, model=None):
        library = f"AMPLFUNC='{TOOLS}/libimported_functions.so'"
        done = shell(f"{library} tricycle {words} -AMPL max_iter=3", model)
        assert done.returncode == 0, done.stderr
        lines = (tmp_path / f"{words[0]}.sol").read_text().split("objno")[0].splitlines()
        return [float(line) for line in lines[3:]]

    expected = approx(solution("m", m), rel=1e-7)
    (tmp_path / "b.nl").write_bytes(in_binary((tmp_path / "m.nl").read_text(), form))
    for options in ("", "evaluator=asl", "ranks=3"):
        assert solution(f"b {options}") == expected, options


@pytest.mark.parametrize(
    ("name", "operator", "root"),
    [("logistic", "o79\nv0", -1.0986123), ("signpow", "o16\no80\nv0\nn2", -0.5)],
)
def test_the_operators_of_current_asl(shell, tmp_path, name, operator, root):
    """Pyomo cannot write them, so each takes the place of a sine."""
    m = variables(x=-2)
    m.row = pyo.Constraint(expr=pyo.sin(m.x) == 0.25)
    m.write(str(tmp_path / "m.nl"))
    (tmp_path / "m.nl").write_text((tmp_path / "m.nl").read_text().replace("o41\nv0", operator))
    for ranks in (1, 2):
        assert shell(f"tricycle m -s ranks={ranks}").returncode == 0
        values = (tmp_path / "m.sol").read_text().split("objno")[0].split()
        assert float(values[-1]) == approx(root)
    done = shell("tricycle m evaluator=asl")
    assert done.returncode == 2 and f"does not take the operator {name}" in done.stderr


def signpow(base):
    """Pyomo cannot write signpow(base, 1.5), so this stands for it until the file is edited."""
    return pyo.sin(base) ** 1.5


def flat_objective():
    m = variables(x=0)
    m.cost = pyo.Objective(expr=(signpow(m.x) - 8) ** 2)
    return m, {"x": 4}


def flat_difference():
    m = variables(x=0, y=0)
    m.loss = pyo.Constraint(expr=signpow(m.x - m.y) == -8)
    m.total = pyo.Constraint(expr=m.x + m.y == 0)
    return m, {"x": -2, "y": 2}


def pipes():
    """In each stage two pipes share a flow of 5 and lose the same head, and one is closed."""
    m = pyo.ConcreteModel()
    m.flow = pyo.Var(range(6), ["wide", "narrow", "closed"], initialize=0)
    m.stage = pyo.Suffix(direction=pyo.Suffix.EXPORT, datatype=pyo.Suffix.INT)
    m.rows = pyo.ConstraintList()
    for k in range(6):
        wide, narrow, closed = flows = list(m.flow[k, :])
        m.stage.update((flow, k) for flow in flows)
        m.rows.add(wide + narrow == (5 if k == 0 else sum(m.flow[k - 1, :])))
        m.rows.add(signpow(wide) + signpow(m.flow[max(k - 1, 0), "closed"]) == 8 * signpow(narrow))
        m.rows.add(closed == 0)
    return m, {"flow[5,wide]": 4, "flow[5,narrow]": 1, "flow[5,closed]": 0}


@pytest.mark.parametrize("model", [flat_objective, flat_difference, pipes])
def test_signpow_is_solved_from_zero_where_it_is_flat(shell, tmp_path, model):
    m, expected = model()
    m.write(str(tmp_path / "m.nl"), io_options={"symbolic_solver_labels": True})
    text = re.sub(r"o5\s.*\no41\s.*\n", "o80\n", (tmp_path / "m.nl").read_text())
    (tmp_path / "m.nl").write_text(text)
    names = (tmp_path / "m.col").read_text().split()

    def values(options):
        shell(f"tricycle m -AMPL {options}")
        numbers, code = (tmp_path / "m.sol").read_text().split("objno 0 ")
        return dict(zip(names, map(float, numbers.split()[-len(names) :]), strict=True)), code[0]

    found, code = values("")
    assert code == "0" and {name: found[name] for name in expected} == approx(expected, abs=1e-6)
    assert values("max_iter=0 ranks=3") == values("max_iter=0")
