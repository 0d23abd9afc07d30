import json
import re
import signal
import subprocess

import pyomo.environ as pyo
import pytest
from models import fastest_trip, hs071, variables


def test_exit_codes_and_when_a_sol_file_is_written(shell, tmp_path):
    assert re.fullmatch(r"tricycle \d+\.\d+\.\d+\n", shell("tricycle -v").stdout)
    assert shell("tricycle m.nl", hs071()).returncode == 0
    assert shell("tricycle m max_iter=1").returncode == 1
    assert not (tmp_path / "m.sol").exists()
    assert shell("tricycle m -AMPL max_iter=1").returncode == 0
    assert "objno 0 400" in (tmp_path / "m.sol").read_text()


def test_the_extension_may_be_in_capitals(shell, tmp_path):
    assert shell("mv m.nl M.NL; tricycle M.NL -s", hs071()).returncode == 0
    assert (tmp_path / "M.sol").exists()


def test_runs_side_by_side_share_no_scratch_folder(shell):
    blocked = "OMPI_MCA_orte_top_session_dir=m.nl/below-a-file"
    assert shell(f"{blocked} tricycle m", hs071()).returncode == 0
    show = "TRICYCLE_MPIRUN='sh -c env --' tricycle m ranks=2 | grep top_session_dir"
    folders = shell(f"unset OMPI_MCA_orte_top_session_dir; {show}; {show}").stdout.splitlines()
    assert len(set(folders)) == 2


def test_only_one_rank_prints_the_table(shell):
    printed = shell("mpirun -n 3 tricycle m", fastest_trip()).stdout
    assert len(re.findall(r"^   0 ", printed, re.MULTILINE)) == 1


def test_the_command_line_beats_the_variable_which_beats_the_file(shell, tmp_path):
    def iterations(command):
        shell(command, hs071())
        return json.loads((tmp_path / "é r.json").read_text())["iterations"]

    options = "\ufeff# saved on Windows\r\nmax_iter 1 # few\r\nreport 'é r.json'\r\n"
    (tmp_path / "tricycle.opt").write_bytes(options.encode())
    assert iterations("tricycle m") == 1
    assert iterations("tricycle_options='max_iter 9 max_iter=\"2\"' tricycle m") == 2
    assert iterations("tricycle_options=max_iter=2 tricycle m max_iter=9 max_iter=3") == 3


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("tricycle m maxiter=5", "unknown option 'maxiter'; did you mean 'max_iter'?"),
        ("tricycle m tol=-1", "option tol is '-1' but must be above 0"),
        ("echo 'tol x' > o; tricycle m option_file_name=o", "o:1: option tol"),
        ("tricycle m report=no/r.json", "cannot write"),
        ("tricycle absent", "absent.nl: cannot open"),
        ("echo hello > t.nl; tricycle t", "not a .nl file"),
        ("sed '2s/4/400000000/' m.nl > t.nl; tricycle t", "claims more than"),
        ("sed 's/^o2/o99/' m.nl > t.nl; tricycle t", "damaged"),
        ("sed 's/^v3/v4/' m.nl > t.nl; tricycle t", "an unknown variable"),
    ],
)
def test_bad_input_gets_one_message_and_exit_two(shell, command, message):
    done = shell(command.replace("tricycle ", "mpirun -n 2 tricycle "), hs071())
    assert done.returncode == 2
    assert done.stderr.count(message) == 1


def test_a_file_cut_short_anywhere_is_refused(shell, tmp_path):
    shell("true", hs071())
    lines = (tmp_path / "m.nl").read_text().splitlines(keepends=True)
    segments = [k for k, line in enumerate(lines) if line[0] in "COrbkJGx"]
    for kept in [3, *segments[::2], len(lines) - 1]:
        (tmp_path / "t.nl").write_text("".join(lines[:kept]))
        done = shell("tricycle t -AMPL")
        assert (done.returncode, "t.nl" in done.stderr) == (2, True), kept
        assert not (tmp_path / "t.sol").exists()


def test_damage_in_a_row_that_only_another_rank_reads_is_named_once(shell, tmp_path):
    shell("true", fastest_trip(200))
    lines = (tmp_path / "m.nl").read_text().splitlines(keepends=True)
    # Rank 1 is the first to read rows 256 to 511.
    place = next(k for k, line in enumerate(lines) if line.startswith("J300 ")) + 1
    lines[place] = "0 zero\n"
    (tmp_path / "m.nl").write_text("".join(lines))
    done = shell("mpirun -n 3 tricycle m")
    assert done.returncode == 2
    assert done.stderr.count(f"m.nl:{place + 1}: the file is damaged") == 1


@pytest.mark.parametrize("evaluator", ["auto", "asl"])
def test_a_file_saved_by_an_editor_gives_the_same_solution(shell, tmp_path, evaluator):
    shell(f"tricycle m -s evaluator={evaluator}", hs071())
    text = (tmp_path / "m.nl").read_text()
    for saved in (text + "\n", text.rstrip(), "\ufeff" + text.replace("\n", "\r\n")):
        (tmp_path / "t.nl").write_bytes(saved.encode())
        assert shell(f"tricycle t -s evaluator={evaluator}").returncode == 0
        assert (tmp_path / "t.sol").read_text() == (tmp_path / "m.sol").read_text()


def test_integer_variables_are_refused_unless_relaxed(shell):
    m = variables(x=0, y=0)
    m.x.domain, m.y.domain = pyo.Integers, pyo.Binary
    m.cost = pyo.Objective(expr=(m.x - 0.5) ** 2 + (m.y - 4) ** 2)
    done = shell("tricycle m", m)
    assert (done.returncode, "integer or binary variables" in done.stderr) == (2, True)
    printed = shell("tricycle m relax_integrality=yes").stdout
    assert float(re.search(r"^objective +(\S+)", printed, re.MULTILINE)[1]) == pytest.approx(9)


def test_a_missing_imported_function_is_named(shell):
    m = variables(x=1)
    m.f = pyo.ExternalFunction(library="absent.so", function="steam_table")
    m.cost = pyo.Objective(expr=m.f(m.x))
    done = shell("tricycle m", m)
    assert (done.returncode, "steam_table" in done.stderr) == (2, True)


def test_crossed_bounds_are_infeasible_and_named(shell):
    done = shell("sed -i 's/^0 1 5\\(\\s*#b\\)/0 6 5\\1/' m.nl; tricycle m", hs071())
    assert done.returncode == 1
    assert "infeasible: variable b has the lower bound 6 and the upper bound 5" in done.stdout


def test_after_ctrl_c_the_last_iterate_is_written(shell, tmp_path):
    # Newton's method shrinks x^100 by a hundredth a step, so this is still running when stopped.
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(5000), initialize=1)
    m.cost = pyo.Objective(expr=sum(x**100 for x in m.x.values()))
    shell("true", m)
    command = ["tricycle", "m", "-AMPL", "tol=1e-300", "acceptable_iter=0"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        next(line for line in process.stdout if line.startswith("   2 "))
        process.send_signal(signal.SIGINT)
        process.communicate()
    assert process.returncode == 0
    solution = (tmp_path / "m.sol").read_text().splitlines()
    assert 0 < float(solution[solution.index("objno 0 403") - 1]) < 1
