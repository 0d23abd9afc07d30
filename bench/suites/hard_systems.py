"""Systems built to hurt, beside the peers. Needs the tests built (./dev test)."""

import subprocess
import tempfile
from argparse import ArgumentParser, Namespace
from pathlib import Path

from bench.harness.launch import BUILD
from bench.harness.linear_race import add_race_arguments, compare_all
from bench.harness.systems import systems_in


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--stages", default="10000")
    add_race_arguments(parser)


def run(arguments: Namespace) -> int:
    with tempfile.TemporaryDirectory() as folder:
        writer = BUILD / "tests" / "write_hard_cases"
        subprocess.run([writer, folder, arguments.stages], check=True)
        return compare_all(systems_in(Path(folder)), arguments)
