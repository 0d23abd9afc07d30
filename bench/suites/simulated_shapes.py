"""A 3D mesh, a scenario tree, and a rank for each block, on a simulated cluster.

The first table is the strong scaling of `auto`. The second compares the traditional cyclic
reduction with Yalamov's, on a chain of dense blocks that has as many stages as there are ranks.
The simulation is that of `simulated-cluster`, and every run is checked.
"""

from argparse import ArgumentParser, Namespace

from bench.harness import simulation
from bench.harness.saved import processor_name
from bench.harness.table import Table, pair

SHAPES = ["mesh,side=40,stages=40", "tree,stages=29524,states=10"]
LARGEST_ERROR = 1e-8


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--tables", nargs="+", choices=["shapes", "blocks"], default=["shapes", "blocks"])
    add("--ranks", type=int, nargs="+", default=[1, 4, 16, 64, 256])
    add("--networks", nargs="+", choices=simulation.NETWORKS, default=["fabric", "ethernet"])
    add("--generate", action="append", help="a recipe of tricycle-bench, in place of the two")
    add("--orders", type=int, nargs="+", default=[8, 128], help="of a block")
    add("--repeat", type=int, default=2)


def milliseconds(method: str, recipe: str, ranks: int, network: str, repeat: int) -> float:
    words = [method, recipe, str(repeat)]
    result = simulation.run_simulated(ranks, simulation.NETWORKS[network], words)
    if not (result["correct"] and result["error"] <= LARGEST_ERROR):
        raise RuntimeError(f"{method} on {recipe} is wrong on {ranks} ranks: {result}")
    return 1e3 * float(result["seconds"])


def print_shapes(arguments: Namespace) -> None:
    table = Table("Simulated, ms, by ranks", "Network", *map(str, arguments.ranks))
    for recipe in arguments.generate or SHAPES:
        for network in arguments.networks:
            times = (
                milliseconds("auto", recipe, ranks, network, arguments.repeat)
                for ranks in arguments.ranks
            )
            table.row(f"`{recipe}`", f"`{network}`", *times)


def print_blocks(arguments: Namespace) -> None:
    counts = [ranks for ranks in arguments.ranks if ranks > 1]
    table = Table("Simulated ms of `tcr` / `ycr`, by ranks", "Network", *map(str, counts))
    for order in arguments.orders:
        for network in arguments.networks:
            cells = []
            for ranks in counts:
                recipe = f"random,stages={ranks},order={order},density=1"
                times = (
                    milliseconds(method, recipe, ranks, network, arguments.repeat)
                    for method in ("tcr", "ycr")
                )
                cells.append(pair(*times))
            table.row(f"Blocks of order {order}", f"`{network}`", *cells)


def run(arguments: Namespace) -> int:
    simulation.build()
    if "shapes" in arguments.tables:
        print_shapes(arguments)
    if "blocks" in arguments.tables:
        print_blocks(arguments)
    print(f"\nA warm factorization and solve, with the computation timed on {processor_name()}.")
    return 0
