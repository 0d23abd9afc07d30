"""Runs the plug-in's tests on a wheel, in each release of CasADi that it supports.

It makes a new environment, and fetches the releases from PyPI. Run `./dev wheel` first.
"""

import runpy
import subprocess
import sys
import tempfile
from argparse import ArgumentParser, Namespace
from pathlib import Path

from bench.harness.launch import ROOT


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--wheel", type=Path, help="in place of the one in dist/")


def run(arguments: Namespace) -> int:
    wheel = arguments.wheel or next((ROOT / "dist").glob("tricycle_solver-*.whl"), None)
    if wheel is None:
        print("There is no wheel in dist/; run ./dev wheel.", file=sys.stderr)
        return 2
    failed = []
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        python = f"{folder}/bin/python"
        install = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        subprocess.run([*install, wheel, "pytest", "rockit-meco", "do-mpc"], check=True)
        tests = [python, "-m", "pytest", "-q", "-p", "no:cacheprovider", "--disable-warnings"]
        tests += map(str, (ROOT / "tests" / "wheel").glob("test_casadi*.py"))
        for release in runpy.run_path(str(ROOT / "python" / "casadi_headers.py"))["RELEASES"]:
            print(f"CasADi {release}", flush=True)
            subprocess.run([*install, f"casadi=={release}"], check=True)
            if subprocess.run(tests, cwd=folder, check=False).returncode != 0:
                failed.append(release)
    print(f"Releases that fail: {', '.join(failed) or 'none'}.")
    return int(bool(failed))
