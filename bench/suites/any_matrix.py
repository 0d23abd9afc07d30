"""How meshes, trees and wide cuts divide among ranks: flops, memory, and time beside MUMPS.

Flops and memory are those of the rank with the most, over those of a run on one rank. They are
counts, so the ranks may outnumber the cores. Memory is the peak above that of a tiny run, and
includes reading and the analysis. Times are those of warm calls, in the fastest of several rounds.
"""

import re
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator

from bench.harness.launch import BIN, DATA, Report, fullest_rank, race, run_kkt
from bench.harness.ratios import Ratios
from bench.harness.saved import processor_name
from bench.harness.table import Table
from bench.peers.mumps_mpi import mumps_mpi_name, tune_mumps

FILES = {
    "poisson_2d": "general/poisson_2d",
    "poisson_3d": "general/poisson_3d",
    "scenario_tree": "general/scenario_tree",
    "linked_blocks": "general/linked_blocks",
    "bed_16_late": "kkt/bed_16",
}
RECIPES = {
    "long_mesh": "mesh,side=24,stages=160",
    "convection_mesh": "mesh,side=32,stages=32,symmetric=no",
    "binary_tree": "tree,stages=4095,branches=2,states=30,controls=6",
}
TINY = ["--generate", "mesh,side=3,stages=8"]


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--only", default="", help="a regular expression for the systems' names")
    add("--generate", action="append", help="a recipe of tricycle-kkt, in place of these systems")
    add("--measure", choices=["counts", "times"], nargs="+", default=["counts", "times"])
    add("--ranks", type=int, default=8, help="for the counts")
    add("--rounds", type=int, default=3)


def systems(arguments: Namespace) -> Iterator[tuple[str, list[str]]]:
    recipes = {text: text for text in arguments.generate} if arguments.generate else RECIPES
    for name, stub in FILES.items():
        labels = DATA / f"{stub}.stages"
        matrix = labels.with_name(f"{name}.mtx.gz")
        if matrix.exists() and not arguments.generate:
            yield name, [str(matrix), *(["--stages", str(labels)] if labels.exists() else [])]
    for name, recipe in recipes.items():
        yield name, ["--generate", recipe]


def checked(report: Report, like: Report) -> Report:
    if report["exit"] != 0 or report["inertia"] != like["inertia"]:
        raise RuntimeError(f"a run on {report['ranks']} ranks is wrong: {report}")
    return report


def print_counts(chosen: dict[str, list[str]], many: int) -> None:
    table = Table("System", "Rows", "GFlop", f"Busiest of {many}", "MiB", f"Fullest of {many}")
    program = str(BIN / "tricycle-kkt")
    tiny = {ranks: fullest_rank(ranks, [program, *TINY]) for ranks in (1, many)}
    for name, words in chosen.items():
        alone = run_kkt(1, words)
        flops = alone["work"]["flops"]
        busiest = checked(run_kkt(many, words), alone)["work"]["busiest_rank_flops"]
        whole, fullest = (fullest_rank(ranks, [program, *words]) - tiny[ranks] for ranks in tiny)
        table.row(
            f"`{name}`", alone["order"], flops / 1e9, busiest / flops, whole >> 20, fullest / whole
        )


def print_times(chosen: dict[str, list[str]], rounds: int) -> None:
    table = Table(
        "System", "Factor, ms on 1 rank", "Gain on 2", "With a solve, ms on 2", "MUMPS on 2, ms",
        "Ratio", "Set-up, ms on 1 / 2",
    )  # fmt: skip
    gains, ratios = Ratios(), Ratios()
    for name, words in chosen.items():
        one = race(1, {"": words}, rounds)[""]
        expected = one["inertia"] and one["inertia"]["negative"]

        def right(report: Report, negative: int | None = expected) -> bool:
            return bool(negative == (report["inertia"] and report["inertia"]["negative"]))

        entrants = {"ours": words, "MUMPS": [*words, *tune_mumps(2, words, right)]}
        two, peer = race(2, entrants, rounds).values()
        factor = [1e3 * checked(run, one)["seconds"]["factor"] for run in (one, two)]
        set_up = [run["seconds"]["analyse"] + run["seconds"]["first_factor"] for run in (one, two)]
        gains[name], ratios[name] = factor[0] / factor[1], peer["warm"] / two["warm"]
        table.row(
            f"`{name}`", factor[0], gains[name], 1e3 * two["warm"], 1e3 * peer["warm"],
            ratios[name], " / ".join(f"{1e3 * seconds:.0f}" for seconds in set_up),
        )  # fmt: skip
    print(f"\n- A factorization on two ranks, against one: {gains}.")
    print(f"- With a solve, against {mumps_mpi_name()}, tuned, on the same two ranks: {ratios}.")
    print(f"- Wall time on {processor_name()}.")


def run(arguments: Namespace) -> int:
    chosen = {
        name: [*words, "--no-determinant"]
        for name, words in systems(arguments)
        if re.search(arguments.only, name)
    }
    if "counts" in arguments.measure:
        print_counts(chosen, arguments.ranks)
    if "times" in arguments.measure:
        print_times(chosen, arguments.rounds)
    return 0
