"""Picks a suite by name and runs it."""

import argparse
import ast
import importlib
import os
import sys
from pathlib import Path

SUITES = {
    path.stem.replace("_", "-"): path
    for path in sorted((Path(__file__).parent / "suites").glob("[a-z]*.py"))
}
OLD_NAMES = {
    "check": "accuracy",
    "hard": "hard-systems",
    "linear": "long-chains",
    "model": "simulated-cluster",
    "mpcc": "mpcc-methods",
    "nlp": "models-solved",
    "peers": "kkt",
    "ranks": "two-ranks",
    "solves": "linear-algebra-in-solves",
    "structure": "stage-detection",
    "sweeps": "generated-systems",
    "whole": "whole-process",
}


def print_suites() -> None:
    print("Usage: ./dev bench [SUITE] [--build FOLDER] [--help]\n")
    for name, path in SUITES.items():
        purpose = ast.get_docstring(ast.parse(path.read_text())) or ""
        print(f"  {name:26}{purpose.partition(chr(10))[0]}")
    print("\nOlder names:", ", ".join(f"{old} ({new})" for old, new in OLD_NAMES.items()))


def main() -> int:
    # The environment is set first, because modules read it as they are imported.
    common = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    common.add_argument("--build", type=Path, help="the build folder to time, in place of build/")
    chosen, words = common.parse_known_args()
    if chosen.build:
        os.environ["TRICYCLE_BUILD"] = str(chosen.build.resolve())
    for pool in ("OPENBLAS", "OMP", "RAYON"):
        os.environ[f"{pool}_NUM_THREADS"] = "1"
    os.environ["MKL_THREADING_LAYER"] = "SEQUENTIAL"

    given, *rest = words or ["kkt"]
    name = OLD_NAMES.get(given, given)
    if name not in SUITES:
        print_suites()
        return 0 if name in ("list", "-h", "--help") else 2
    module = importlib.import_module(f"bench.suites.{SUITES[name].stem}")
    parser = argparse.ArgumentParser(
        prog=f"./dev bench {name}",
        parents=[common],
        description=module.__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    module.add_arguments(parser)
    return int(module.run(parser.parse_args(rest)))


sys.exit(main())
