"""Time and memory for each stage of a generated control problem, as the chain grows."""

from argparse import ArgumentParser, Namespace

from bench.harness.launch import race
from bench.harness.saved import processor_name
from bench.harness.table import Table


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--stages", type=int, nargs="+", default=[1000, 10_000, 30_000, 100_000])


def run(arguments: Namespace) -> int:
    def measure(stages: int) -> dict[str, float]:
        report = race(1, {"ours": ["--generate", f"control,states=6,stages={stages}"]})["ours"]
        if report["exit"] != 0:
            raise RuntimeError(report["message"])
        return {**report["seconds"], "warm": report["warm"], "bytes": report["peak_memory_bytes"]}

    idle = measure(2)["bytes"]
    table = Table("Stages", "Analysis, µs a stage", "Factor and solve, µs a stage", "KiB a stage")
    for stages in arguments.stages:
        found = measure(stages)
        memory = (found["bytes"] - idle) / 1024 / stages
        table.row(stages, 1e6 * found["analyse"] / stages, 1e6 * found["warm"] / stages, memory)
    print(f"\nWall time on {processor_name()}.")
    return 0
