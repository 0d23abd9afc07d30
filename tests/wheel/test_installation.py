"""The installed wheel stands on its own, and its executable serves Pyomo."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest
import tricycle_solver

RUNTIME = re.compile(r"(ld-.*|lib(c|m|dl|rt|pthread|gcc_s|stdc\+\+))\.so")


@pytest.fixture
def model():
    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1], initialize=1)
    model.cost = pyo.Objective(expr=model.x[0] + model.x[1])
    model.disc = pyo.Constraint(expr=model.x[0] ** 2 + model.x[1] ** 2 <= 2)
    return model


def run(*words, **variables):
    command = [tricycle_solver.executable(), *words]
    return subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)


def test_nothing_is_loaded_from_the_system_but_the_c_and_cxx_runtimes():
    folder = tricycle_solver.ipopt_library().parent
    products = [tricycle_solver.executable(), *folder.glob("*.so*"), *folder.glob("casadi/*.so")]
    assert len(products) >= 6
    for product in products:
        listing = subprocess.check_output(["ldd", product], text=True)
        assert "not found" not in listing
        for path in map(Path, re.findall(r"(/\S+) \(0x", listing)):
            assert RUNTIME.match(path.name) or path.is_relative_to(sys.prefix), path
            assert not re.search("mpi|petsc|blas|mumps", path.name)


def test_metis_comes_from_the_wheel_too():
    from matrices import cube

    tricycle_solver.Solver(cube(20))
    paths = set(re.findall(r"/\S*/libmetis\.so\S*", Path("/proc/self/maps").read_text()))
    assert paths and all(path.startswith(sys.prefix) for path in paths)


def test_pyomo_finds_the_executable(model):
    assert pyo.check_optimal_termination(pyo.SolverFactory("tricycle").solve(model))
    assert pyo.value(model.cost) == pytest.approx(-2)
    assert run("-v").stdout.split()[1] == tricycle_solver.__version__


@pytest.mark.parametrize("words", ["ranks=2", "kkt_method=mumps", "-log_view"])
def test_what_needs_mpi_is_refused_by_name(model, tmp_path, words):
    model.write(str(tmp_path / "disc.nl"))
    done = run(tmp_path / "disc.nl", words)
    assert done.returncode == 2 and words in done.stderr and "tricycle-mpi" in done.stderr


def test_a_rank_of_someone_elses_job_solves_by_itself(model, tmp_path):
    model.write(str(tmp_path / "disc.nl"))
    done = run(tmp_path / "disc.nl", OMPI_COMM_WORLD_RANK="1")
    assert done.returncode == 0 and "by itself" in done.stderr


def test_the_licences_are_there_in_full():
    folder = tricycle_solver.ipopt_library().parents[1] / "licenses"
    texts = {str(p.relative_to(folder)): p.read_text() for p in folder.rglob("*") if p.is_file()}
    for part in ["metis", "hwy", "amd|suitesparse", "ampl", "zlib", "json", "casadi"]:
        assert any(re.search(part, name) for name in texts), part
    assert any("TERMS AND CONDITIONS FOR USE, REPRODUCTION" in text for text in texts.values())
