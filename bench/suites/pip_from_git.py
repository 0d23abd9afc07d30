"""Installs the committed sources by pip from a git URL, and runs the wheel's tests on the result.

It compiles the one-process products from scratch, and fetches what they need from PyPI.
"""

import subprocess
import sys
import tempfile
from argparse import ArgumentParser, Namespace

from bench.harness.launch import ROOT


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--setting", action="append", default=[], help="for pip's --config-settings"
    )


def run(arguments: Namespace) -> int:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        python = f"{folder}/bin/python"
        install = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        settings = [f"--config-settings={setting}" for setting in arguments.setting]
        tests = [f"{ROOT}/tests/wheel/test_{name}.py" for name in ("installation", "solver")]
        for command in (
            [*install, *settings, f"git+{ROOT.as_uri()}"],
            [*install, "pytest", "pyomo"],
            [python, "-m", "pytest", "-q", "-p", "no:cacheprovider", *tests],
        ):
            if code := subprocess.run(command, cwd=folder, check=False).returncode:
                return code
    return 0
