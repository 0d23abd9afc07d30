"""Picks a suite by name and runs it."""

import argparse
import ast
import importlib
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
    "model": "cost-model",
    "mpcc": "mpcc-methods",
    "nlp": "models-solved",
    "peers": "linear-peers",
    "ranks": "two-ranks",
    "solves": "factorization-in-solves",
    "structure": "stage-detection",
    "sweeps": "generated-systems",
    "whole": "whole-process",
}


def print_suites() -> None:
    print("Usage: ./dev bench [SUITE] [--help]\n")
    for name, path in SUITES.items():
        purpose = ast.get_docstring(ast.parse(path.read_text())) or ""
        print(f"  {name:25}{purpose.partition(chr(10))[0]}")
    print("\nOlder names:", ", ".join(f"{old} ({new})" for old, new in OLD_NAMES.items()))


def main() -> int:
    given, *rest = sys.argv[1:] or ["kkt"]
    name = OLD_NAMES.get(given, given)
    if name not in SUITES:
        print_suites()
        return 0 if name in ("list", "-h", "--help") else 2
    module = importlib.import_module(f"bench.suites.{SUITES[name].stem}")
    parser = argparse.ArgumentParser(
        prog=f"./dev bench {name}",
        description=module.__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    module.add_arguments(parser)
    return int(module.run(parser.parse_args(rest)))


sys.exit(main())
