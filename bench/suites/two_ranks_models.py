"""The whole process on two ranks against one, mpirun included: medians over runs that alternate."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from statistics import median
from time import perf_counter

from bench.harness.launch import DATA, data_folder
from bench.harness.models import expected_rows, is_solved, run_model, unpacked
from bench.harness.ratios import Ratios
from bench.harness.saved import processor_name
from bench.harness.table import Table, pair


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "folder", nargs="?", type=data_folder, default=DATA / "field", help="a path or a set's name"
    )
    parser.add_argument("--only", default="", help="a regular expression for the names")
    parser.add_argument("--least", type=float, default=3, help="seconds that one rank must take")
    parser.add_argument("--limit", type=float, default=45, help="seconds for each run")
    parser.add_argument("--rounds", type=int, default=3)


def timed(model: Path, ranks: int, limit: float) -> tuple[float, int] | None:
    """Seconds and iterations, or nothing if the model was not solved."""
    start = perf_counter()
    report = run_model(model, [], ranks, limit)
    return (perf_counter() - start, report["iterations"]) if is_solved(report) else None


def run(arguments: Namespace) -> int:
    table = Table("Model", "1 rank, s", "2 ranks, s", "Iterations", "Median ratio")
    ratios = Ratios()
    lost = []
    for name in (row["name"] for row in expected_rows(arguments.folder, arguments.only)):
        rounds: list[tuple[float, float, object]] = []
        with unpacked(arguments.folder, name) as model:
            for _ in range(arguments.rounds):
                one = timed(model, 1, arguments.limit)
                if one is None or (not rounds and one[0] < arguments.least):
                    break
                two = timed(model, 2, arguments.limit)
                if two is None:
                    lost.append(name)
                    break
                rounds.append((one[0], two[0], pair(one[1], two[1])))
        if rounds:
            ones, twos, iterations = zip(*rounds, strict=True)
            ratios[name] = median(a / b for a, b in zip(ones, twos, strict=True))
            table.row(f"`{name}`", median(ones), median(twos), iterations[0], ratios[name])
    print(f"\nTwo ranks are {ratios}. Wall time on {processor_name()}.")
    if lost:
        print(f"Solved on one rank and not on two: {', '.join(lost)}.")
    return 1 if lost else 0
