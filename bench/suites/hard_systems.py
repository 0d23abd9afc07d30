"""Systems built to hurt, beside MUMPS. Needs the tests built (./dev test)."""

import subprocess
import tempfile
from argparse import ArgumentParser, Namespace
from pathlib import Path

from bench.harness.launch import ROOT
from bench.suites import kkt


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--stages", default="10000")


def run(arguments: Namespace) -> int:
    with tempfile.TemporaryDirectory() as folder:
        writer = ROOT / "build" / "tests" / "write_hard_cases"
        subprocess.run([writer, folder, arguments.stages], check=True)
        return kkt.run(Namespace(data=Path(folder), only="", ranks=[1]))
