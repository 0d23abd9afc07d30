"""The verdicts of the suite `watertap`, with a small script in the place of a flowsheet."""

import shutil
import sys
from argparse import Namespace
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
FLOWSHEET = """
import shutil, subprocess, sys
shutil.copy({model!r}, "m.nl")
subprocess.run(["ipopt", "-v"], check=True)
for options in {solves!r}:
    subprocess.run(["ipopt", "m.nl", "-AMPL", *options.split()])
sys.exit({code})
"""


@pytest.mark.parametrize(
    ("solves", "code", "verdict", "unsolved"),
    [
        (["max_iter=1", ""], 0, "solved", 1),
        (["", "max_iter=1"], 0, "unsolved", 1),
        (["", "no_such_option=1"], 0, "unsolved", 1),
        (["", ""], 1, "error", 0),
    ],
)
def test_a_flowsheet_needs_a_clean_exit_and_a_good_last_solve(
    tmp_path, monkeypatch, solves, code, verdict, unsolved
):
    monkeypatch.syspath_prepend(ROOT)
    from bench.suites.watertap import run_flowsheet

    model = str(ROOT / "apps/examples/data/nmpc_cstr_40.nl")
    (tmp_path / "sheet.py").write_text(FLOWSHEET.format(model=model, solves=solves, code=code))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    arguments = Namespace(environment=Path(sys.prefix), limit=120)
    outcome = run_flowsheet("sheet", Path(shutil.which("tricycle")), tmp_path / "log", arguments)
    assert (outcome.verdict, outcome.solves, outcome.unsolved) == (verdict, 2, unsolved)
    assert outcome.iterations > 1 and outcome.last_objective is not None
