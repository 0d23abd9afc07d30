"""The benchmark's verdicts are right: what it counts, what it refuses, and what it reuses."""

import gzip
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(shutil.which("tricycle")).parents[1]


def bench(*words, code=0):
    command = [sys.executable, "-m", "bench", *map(str, words), "--build", str(BUILD)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=300)
    assert done.returncode == code, done.stdout + done.stderr
    return done.stdout


def test_field_agrees_with_ipopt_and_reuses_its_run(tmp_path):
    model = (ROOT / "apps/examples/data/nmpc_cstr_40.nl").read_bytes()
    (tmp_path / "tank.nl.gz").write_bytes(gzip.compress(model))
    saved = tmp_path / "results.json"
    common = ["--peers", "IPOPT", "--peer-file", tmp_path / "peers.json", "--save", saved]

    assert "Solved of 1: Tricycle 1, IPOPT 1" in bench("field", tmp_path, *common)
    first = json.loads(saved.read_text())["models"]["tank"]
    assert first["IPOPT"]["objective"] == pytest.approx(first["Tricycle"]["objective"], rel=1e-6)

    # A run that stops early is quick, and must count as a loss rather than enter the mean.
    output = bench("field", tmp_path, "max_iter=1", *common)
    assert "Solved by a peer and not by Tricycle: `tank`" in output
    assert "Against IPOPT" in output and "no problem is solved by both" in output
    assert json.loads(saved.read_text())["models"]["tank"]["IPOPT"] == first["IPOPT"]


@pytest.mark.parametrize("inertia, code", [("2,1,0", 0), ("1,2,0", 1)])
def test_kkt_times_only_solvers_that_find_the_listed_inertia(tmp_path, inertia, code):
    header = "%%MatrixMarket matrix coordinate real symmetric\n3 3 4\n"
    (tmp_path / "a.mtx").write_text(header + "1 1 2\n2 2 3\n3 1 1\n3 2 1\n")
    (tmp_path / "expected.csv").write_text(f"name,positive,negative,zero\na,{inertia}\n")
    output = bench("kkt", tmp_path, "--peers", "MUMPS", "--rounds", "1", code=code)
    assert "Against serial MUMPS" in output
    for solver in ("Tricycle", "MUMPS"):
        assert (f"{solver} fails on `a`" in output) == bool(code)


def test_every_old_name_leads_to_a_suite():
    listing, _, older = bench("list").partition("Older names: ")
    suites = {line.split()[0] for line in listing.splitlines() if line.startswith("  ")}
    old = "check hard linear model mpcc nlp peers ranks solves structure sweeps whole"
    names = dict(entry.strip(")\n").split(" (") for entry in older.split(", "))
    assert set(names) == set(old.split()) and set(names.values()) <= suites


def test_dense_blocks_checks_every_kind_and_gives_a_headline_by_itself(tmp_path):
    bench("headline", tmp_path, code=2)
    saved = tmp_path / "dense-blocks.json"
    small = ["--orders", "3", "--megabytes", "0.01", "--rounds", "1", "--no-blasfeo"]
    assert "BLASFEO is skipped" in bench("dense-blocks", *small, "--save", saved)
    cases = json.loads(saved.read_text())["cases"]
    assert list(cases) == ["definite 3", "indefinite 3", "nonsymmetric 3"]
    for case in cases.values():
        assert all(0 < case[solver]["residual"] < 1e-12 for solver in ("Tricycle", "OpenBLAS"))
    assert "dense blocks" in bench("headline", tmp_path)


SMALL_LU = ["nonsymmetric", "--only", "^circuit_shuffled", "--scale", "0.01", "--rounds", "1"]


def test_nonsymmetric_keeps_its_matrices_and_names_what_tricycle_did_not_finish(tmp_path):
    saved = tmp_path / "nonsymmetric.json"
    assert "fails" not in bench(*SMALL_LU, "--limit", "100", "--keep", tmp_path, "--save", saved)
    assert (tmp_path / "circuit_shuffled.petsc").exists()
    assert "did not finish" not in bench("headline", tmp_path)

    results = json.loads(saved.read_text())
    del results["matrices"]["circuit_shuffled"]["Tricycle"]["warm"]
    saved.write_text(json.dumps(results))
    assert "did not finish: `circuit_shuffled`" in bench("headline", tmp_path)


def test_nonsymmetric_fails_with_tricycle():
    output = bench(*SMALL_LU, "--limit", "100", "--options=-mat_tricycle_method none", code=1)
    assert "Tricycle fails on `circuit_shuffled`" in output
