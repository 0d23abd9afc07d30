"""Solves across two hosts over TCP, and then kills a rank in the middle of a job. Needs root.

The hosts are network namespaces that the suite makes and removes. A job that loses a rank must end
promptly with an error, leave no process behind, and leave the folder of its results as it found it.
"""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import tempfile
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path

from bench.harness.hosts import Hosts, two_hosts
from bench.harness.launch import BIN, ROOT, Report
from bench.harness.table import Table

KKT = BIN / "tricycle-kkt"
EXAMPLES = ROOT / "apps" / "examples" / "data"
LONGEST_JOB_SECONDS = 120
EARLIER_RESULT = "an earlier result\n"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--prompt", type=float, default=10, help="seconds that a job has to end in")


def report_of(words: list[str], path: Path) -> Report:
    done = subprocess.run(
        words, capture_output=True, text=True, timeout=LONGEST_JOB_SECONDS, check=False
    )
    if done.returncode != 0:
        raise RuntimeError(f"{' '.join(words)} exited with {done.returncode}\n{done.stderr}")
    report: Report = json.loads(path.read_text())
    return report


def compare_solves(hosts: Hosts, folder: Path) -> bool:
    """Each answer from two hosts is compared with that of one process."""
    path = folder / "report.json"
    system = [str(KKT), str(EXAMPLES / "pendulum_500.mtx.gz"), "--report", str(path)]
    jobs = {method: [*system, "--method", method] for method in ("auto", "tcr", "ycr", "mumps")}
    jobs["nmpc_cstr_40.nl"] = [
        str(BIN / "tricycle"), str(EXAMPLES / "nmpc_cstr_40.nl"), f"report={path}"
    ]  # fmt: skip
    table = Table("Solve", "Status on two hosts", "KiB over the link", "Same as on one rank")
    passed = True
    for name, words in jobs.items():
        alone = report_of(words, path)
        before = hosts.bytes_on_link()
        spread = report_of(hosts.mpirun(words), path)
        if "inertia" in alone:
            same = spread["inertia"] == alone["inertia"] and spread["backward_error"] <= 1e-14
        else:
            same = abs(spread["objective"] - alone["objective"]) <= 1e-6 * abs(alone["objective"])
        same = same and spread["status"] == alone["status"] and spread["ranks"] == 2
        table.row(name, spread["status"], (hosts.bytes_on_link() - before) // 1024, same)
        passed = passed and same
    return passed


def is_writing(hosts: Hosts, folder: Path) -> bool:
    """Whether rank 0 has a file open in the folder, with something in it already."""
    for pid in hosts.processes(0, KKT):
        with contextlib.suppress(OSError):
            for file in Path(f"/proc/{pid}/fd").iterdir():
                if file.readlink().parent == folder and file.stat().st_size > 0:
                    return True
    return False


def kill_a_rank(
    hosts: Hosts, folder: Path, options: list[str], victim: int, is_due: Callable[[], bool]
) -> tuple[int, float, int, bool]:
    """Returns the exit code, the seconds to it, the ranks left, and whether files are intact."""
    output = folder / "x.mtx"
    output.write_text(EARLIER_RESULT)
    words = hosts.mpirun([KKT, *options, "--output", output, "--report", folder / "report.json"])
    job = subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    deadline = time.monotonic() + LONGEST_JOB_SECONDS
    while not is_due():
        if job.poll() is not None or time.monotonic() > deadline:
            raise RuntimeError(f"the moment to kill rank {victim} never came: {' '.join(words)}")
        time.sleep(0.005)
    (pid,) = hosts.processes(victim, KKT)
    os.kill(pid, signal.SIGKILL)
    killed = time.monotonic()
    code = job.wait(LONGEST_JOB_SECONDS)
    seconds = time.monotonic() - killed
    left = len(hosts.processes(0, KKT) + hosts.processes(1, KKT))
    intact = list(folder.iterdir()) == [output] and output.read_text() == EARLIER_RESULT
    return code, seconds, left, intact


def survive_kills(hosts: Hosts, folder: Path, prompt: float) -> bool:
    solving = ["--generate", "control,stages=64,states=40", "--repeat", "100000"]
    writing = ["--generate", "control,stages=40000,states=2"]
    start = 0

    def has_talked() -> bool:
        """Start-up sends far less than this, so the factorizations have begun."""
        return hosts.bytes_on_link() - start > 500_000

    table = Table("Killed", "Exit code", "Seconds to end", "Ranks left", "Files as they were")
    passed = True
    for name, options, victim, is_due in [
        ("rank 1, in a solve", solving, 1, has_talked),
        ("rank 0, in a solve", solving, 0, has_talked),
        ("rank 0, while it writes", writing, 0, lambda: is_writing(hosts, folder)),
    ]:
        start = hosts.bytes_on_link()
        code, seconds, left, intact = kill_a_rank(hosts, folder, options, victim, is_due)
        table.row(name, code, seconds, left, intact)
        passed = passed and code != 0 and seconds <= prompt and left == 0 and intact
    return passed


def run(arguments: Namespace) -> int:
    if os.geteuid() != 0 or not shutil.which("ip"):
        print("This suite makes network namespaces, so it needs root and the command ip.")
        return 2
    with tempfile.TemporaryDirectory() as name, two_hosts(Path(name)) as hosts:
        results = Path(name).resolve() / "results"
        results.mkdir()
        solved = compare_solves(hosts, Path(name))
        survived = survive_kills(hosts, results, arguments.prompt)
    return 0 if solved and survived else 1
