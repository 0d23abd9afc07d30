"""Picks a suite by name and runs it."""

import argparse
import importlib
import sys

SUITES = {
    "kkt": "factor and solve beside tuned MUMPS: time, analysis and memory",
    "check": "inertia and backward error of every method on every rank count",
    "sweeps": "the random and dynamic systems of thesis 5.5 and 5.6",
    "structure": "without labels: detection, speed, and shuffled rows",
    "nlp": "a folder of .nl files against its expected.csv",
    "ranks": "two ranks against one",
    "solves": "linear algebra over whole solves, beside MUMPS",
    "hard": "systems built to hurt, beside MUMPS",
    "mpcc": "every method for complementarity on MacMPEC",
    "linear": "time and memory up to 100,000 stages",
    "peers": "factor and solve beside MUMPS, MKL PARDISO and banded ScaLAPACK",
    "whole": "whole problems beside IPOPT and fatrop",
    "model": "flops, messages and memory: counted to 32 ranks, modelled to 4,096",
    "plot": "scaling curves, timelines, performance profiles and speed-ups",
}


def main() -> int:
    name, *rest = sys.argv[1:] or ["kkt"]
    if name not in SUITES:
        print("Usage: ./dev bench [SUITE] [--help]\n")
        for suite, purpose in SUITES.items():
            print(f"  {suite:12}{purpose}")
        return 0 if name in ("list", "-h", "--help") else 2
    module = importlib.import_module(f"bench.{name}")
    parser = argparse.ArgumentParser(prog=f"./dev bench {name}", description=module.__doc__)
    module.add_arguments(parser)
    return int(module.run(parser.parse_args(rest)))


sys.exit(main())
