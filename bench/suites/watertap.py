"""WaterTAP's shipped flowsheets, from PyPI and unchanged, with tricycle under the name ipopt.

Each runs as `python -m`, and makes many solves. With --ipopt it runs with that IPOPT as well, and
each cell is ours / IPOPT's. A flowsheet is solved if it exits with 0 and its last solve is optimal
or acceptable. The exit code is 1 if we leave one unsolved, unless IPOPT does so too.

The first run installs WaterTAP in an environment of its own, in the build folder. Two libraries
that PyPI lacks are compiled there: PyNumero, and a cube root of ours in the place of IDAES's.
"""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from dataclasses import astuple, dataclass
from pathlib import Path
from time import perf_counter

from bench.harness.asl_libraries import build_cube_root, build_pynumero
from bench.harness.launch import BIN, BUILD
from bench.harness.saved import processor_name
from bench.harness.table import Table, text_of

REQUIREMENT = "watertap==1.8.0"
# These scripts are tests, sweeps over a flowsheet that is run anyway, or makers of training data.
NOT_FLOWSHEETS = re.compile(r"tests?/|sweep|monte_carlo|_generat|model_evaluation")
SOLVED = ("Optimal Solution Found.", "Solved To Acceptable Level.")

# It stands first on the PATH as ipopt, and adds each call's output and processor time to a file.
# A call that crashes or refuses its input prints no EXIT line, so the script writes one for it.
RECORDER = """#!/bin/bash
set -o pipefail
LC_NUMERIC=C TIMEFORMAT='Processor seconds: %U %S'
{{ time {solver} "$@" 2>&3 | tee -a {record}; }} 3>&2 2>>{record}
code=$?
[[ $code == 0 ]] || echo "EXIT: with code $code" >>{record}
exit $code
"""


@dataclass(frozen=True)
class Outcome:
    verdict: str
    solves: int
    unsolved: int
    iterations: int
    last_objective: str | None
    solver_seconds: float


def executable(given: str) -> Path:
    found = shutil.which(given)
    if found is None:
        raise ArgumentTypeError(f"{given} is not an executable")
    return Path(found).absolute()


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--ipopt", type=executable, help="IPOPT's executable, to run beside ours")
    parser.add_argument("--only", default="", help="a regular expression that picks flowsheets")
    parser.add_argument("--limit", type=float, default=600, help="wall seconds for each flowsheet")
    parser.add_argument(
        "--environment", type=Path, default=BUILD / "watertap", help="where WaterTAP is installed"
    )
    parser.add_argument(
        "--logs", type=Path, default=BUILD / "watertap-logs", help="where the output is kept"
    )


def install(environment: Path) -> Path:
    """Installs what the environment lacks, and returns the folder of its packages."""
    python = environment / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", environment], check=True)
    quietly = ["--quiet", "--disable-pip-version-check"]
    subprocess.run([python, "-m", "pip", "install", *quietly, REQUIREMENT], check=True)
    packages = next(environment.glob("lib/python*/site-packages"))
    if not (python.parent / "libpynumero_ASL.so").exists():
        # WaterTAP scales each model by its Jacobian, which it gets from PyNumero.
        build_pynumero(packages / "pyomo", python.parent)
    build_cube_root(python.parent)
    return packages


def flowsheets(packages: Path) -> dict[str, str]:
    """The module of each flowsheet that can be run as a script, by its short name."""
    root = packages / "watertap" / "flowsheets"
    return {
        path.stem: ".".join(path.relative_to(packages).with_suffix("").parts)
        for path in sorted(root.rglob("*.py"))
        if not NOT_FLOWSHEETS.search(path.relative_to(root).as_posix())
        and re.search(rb"^if __name__ == ", path.read_bytes(), re.MULTILINE)
    }


def outcome_of(exit_code: int | None, record: str) -> Outcome:
    """From the flowsheet's exit code, which is None if it was stopped, and its solver's output."""
    endings = re.findall(r"^EXIT: (.*)", record, re.MULTILINE)
    iterations = re.findall(r"^Number of Iterations\.*: *(\d+)", record, re.MULTILINE)
    objectives = re.findall(r"^Objective\.+: +\S+ +(\S+)", record, re.MULTILINE)
    times = re.findall(r"^Processor seconds: (\S+) (\S+)", record, re.MULTILINE)
    if exit_code != 0:
        verdict = "time limit" if exit_code is None else "error"
    else:
        verdict = "solved" if endings and endings[-1] in SOLVED else "unsolved"
    return Outcome(
        verdict,
        len(endings),
        sum(ending not in SOLVED for ending in endings),
        sum(map(int, iterations)),
        f"{float(objectives[-1]):.6g}" if objectives else None,
        sum(float(user) + float(system) for user, system in times),
    )


def run_flowsheet(module: str, solver: Path, log: Path, arguments: Namespace) -> Outcome:
    """The flowsheet's own output goes to `log`, and the solver's to a file beside it."""
    programs = arguments.environment.absolute() / "bin"
    record = log.with_suffix(".solves").absolute()
    record.write_text("")
    with tempfile.TemporaryDirectory() as name, log.open("w") as output:
        folder = Path(name)
        link, recorder = folder / "solver" / "ipopt", folder / "bin" / "ipopt"
        link.parent.mkdir()
        link.symlink_to(solver)
        recorder.parent.mkdir()
        recorder.write_text(
            RECORDER.format(solver=shlex.quote(str(link)), record=shlex.quote(str(record)))
        )
        recorder.chmod(0o755)
        variables = os.environ | {
            "PATH": os.pathsep.join([str(recorder.parent), str(programs), os.environ["PATH"]]),
            # IDAES and Pyomo prefer the solvers in their own folders, so they get empty ones.
            "IDAES_DATA": str(folder / "idaes"),
            "PYOMO_CONFIG_DIR": str(folder / "pyomo"),
            "MPLBACKEND": "Agg",
            "TMPDIR": name,
        }
        process = subprocess.Popen(
            [programs / "python", "-m", module],
            cwd=folder,
            env=variables,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
        try:
            exit_code = process.wait(arguments.limit)
        except subprocess.TimeoutExpired:
            exit_code = None
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()
    return outcome_of(exit_code, record.read_text(errors="replace"))


def version_of(ipopt: Path) -> str:
    done = subprocess.run([ipopt, "-v"], capture_output=True, text=True, check=True)
    return done.stdout.partition("(")[0].strip()


def run(arguments: Namespace) -> int:
    start = perf_counter()
    shipped = flowsheets(install(arguments.environment))
    chosen = {name: module for name, module in shipped.items() if re.search(arguments.only, name)}
    if not chosen:
        print(f"--only {arguments.only} matches none of:", *shipped, file=sys.stderr)
        return 2
    solvers = {"tricycle": BIN / "tricycle"}
    if arguments.ipopt:
        solvers["ipopt"] = arguments.ipopt
    arguments.logs.mkdir(parents=True, exist_ok=True)
    table = Table(
        "flowsheet", "outcome", "solves", "unsolved", "iterations", "last objective", "solver, s"
    )
    lost = []
    for name, module in chosen.items():
        ours, *theirs = outcomes = [
            run_flowsheet(module, solver, arguments.logs / f"{name}.{label}.log", arguments)
            for label, solver in solvers.items()
        ]
        columns = zip(*map(astuple, outcomes), strict=True)
        table.row(name, *(" / ".join(map(text_of, column)) for column in columns))
        if ours.verdict != "solved" and all(other.verdict == "solved" for other in theirs):
            lost.append(name)
    peer = f" Each cell is Tricycle / {version_of(arguments.ipopt)}." if arguments.ipopt else ""
    print(f"\n- {REQUIREMENT}. Processor time of the solver on {processor_name()}.{peer}")
    if lost:
        print("- Solved by IPOPT only:" if arguments.ipopt else "- Not solved:", ", ".join(lost))
    print(f"{perf_counter() - start:.0f} s in all; logs are in {arguments.logs}", file=sys.stderr)
    return 1 if lost else 0
