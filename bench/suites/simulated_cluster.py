"""Strong and weak scaling to 1,024 ranks on a simulated cluster, checked against real ranks.

The solver's own code runs on every rank, in one process, under SimGrid's SMPI. Its computation is
timed on this machine, and its messages are timed by a model of the network. Every run is checked:
a factorization for its inertia and the error of its solution, the optimizer for its solution.
"""

import json
import re
from argparse import ArgumentParser, Namespace
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from bench.harness import simulation
from bench.harness.launch import Report
from bench.harness.saved import processor_name
from bench.harness.table import Table
from bench.plots.parallel import simulated
from bench.plots.style import save

LARGEST_ERROR = {"optimizer": 1e-6}
LARGEST_LINEAR_ERROR = 1e-9
# Efficiency is counted from here, since only the two ranks at the ends of a chain have no fill.
BASE_RANKS = 4
# Simulated ranks share one real core, and so its caches. A weak study runs small jobs in as many
# copies as make this many ranks, so that each rank finds the caches equally cold.
RANKS_THAT_FILL_CACHES = 64


@dataclass(frozen=True)
class Study:
    method: str
    weak: bool
    # On each rank if the study is weak, and otherwise in all.
    stages: int

    @property
    def name(self) -> str:
        size = f"weak, {self.stages} a rank" if self.weak else f"strong, {self.stages}"
        return f"{self.method}, {size}"

    def arguments(self, ranks: int, options: Namespace) -> list[str]:
        stages = self.stages * (ranks if self.weak else 1)
        return [self.method, str(stages), str(options.states), str(options.repeat)]


# Yalamov's reduction does log N times the work, and sends messages for every stage, so that only
# short chains can be simulated.
STUDIES = [
    Study("auto", True, 500),
    Study("partitioned", True, 500),
    Study("tcr", True, 500),
    Study("ycr", True, 2),
    Study("optimizer", True, 500),
    Study("auto", False, 16384),
    Study("partitioned", False, 16384),
    Study("tcr", False, 16384),
    Study("ycr", False, 2048),
    Study("optimizer", False, 16384),
]


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--ranks", type=int, nargs="+", default=[1, 4, 16, 64, 256, 1024])
    add("--networks", nargs="+", choices=simulation.NETWORKS, default=["fabric", "ethernet"])
    add("--only", default="", help="a regular expression for the studies, as the table names them")
    add("--states", type=int, default=8, help="of each stage, which has 2 rows a state and 2 more")
    add("--repeat", type=int, default=5)
    add("--no-copies", dest="copies", action="store_false", help="run small weak jobs alone")
    add("--no-real", action="store_true", help="leave out the comparison with real ranks")
    add("--save", type=Path, help="a JSON file of the runs; those it already has are not run again")
    add("--output", type=Path, default=Path("simulated.png"), help="the picture")


def is_right(method: str, result: Report) -> bool:
    limit = LARGEST_ERROR.get(method, LARGEST_LINEAR_ERROR)
    return bool(result["correct"] and result["error"] <= limit)


def compare_with_real(arguments: Namespace) -> bool:
    table = Table("500 stages a rank", "Ranks", "Real, ms", "Simulated, ms", "Simulated over real")
    right = True
    for method in dict.fromkeys(study.method for study in STUDIES):
        for ranks in (1, 2):
            words = Study(method, True, 500).arguments(ranks, arguments)
            network = simulation.NETWORKS["shared memory"]
            pairs = [
                (simulation.run_real(ranks, words), simulation.run_simulated(ranks, network, words))
                for _ in range(3)
            ]
            right = right and all(is_right(method, result) for pair in pairs for result in pair)
            real, modelled = (median(1e3 * pair[i]["seconds"] for pair in pairs) for i in (0, 1))
            table.row(method, ranks, real, modelled, modelled / real)
    return right


def run_study(
    study: Study, network: str, arguments: Namespace, saved: list[Report]
) -> list[Report]:
    curve = []
    for ranks in arguments.ranks:
        words = study.arguments(ranks, arguments)
        copies = max(1, RANKS_THAT_FILL_CACHES // ranks) if study.weak and arguments.copies else 1
        words.append(str(copies))
        key = {"network": network, "ranks": ranks, "arguments": words, "study": study.name}
        result = next((known for known in saved if key.items() <= known.items()), None)
        if result is None:
            model = simulation.NETWORKS[network]
            result = key | simulation.run_simulated(ranks * copies, model, words)
            saved.append(result)
            if arguments.save:
                arguments.save.write_text(json.dumps(saved, indent=1))
        cost = result["seconds"] * (1 if study.weak else ranks)
        curve.append(result | {"weak": study.weak, "cost": cost})
    base = min(curve, key=lambda point: abs(point["ranks"] - BASE_RANKS))
    return [point | {"efficiency": base["cost"] / point["cost"]} for point in curve]


def run(arguments: Namespace) -> int:
    simulation.build()
    right = arguments.no_real or compare_with_real(arguments)
    resumes = arguments.save and arguments.save.exists()
    saved = json.loads(arguments.save.read_text()) if resumes else []
    table = Table(
        "Simulated study; stages", "Network ", "Ranks", "ms", "Computing, ms", "Efficiency",
        "Collectives", "Messages", "Error", "Right",
    )  # fmt: skip
    points = []
    for study in (study for study in STUDIES if re.search(arguments.only, study.name)):
        for network in arguments.networks:
            for point in run_study(study, network, arguments, saved):
                points.append(point)
                right = right and is_right(study.method, point)
                table.row(
                    study.name, network, point["ranks"], 1e3 * point["seconds"],
                    1e3 * point["computing_seconds"], point["efficiency"], point["collectives"],
                    point["messages"], float(point["error"]), is_right(study.method, point),
                )  # fmt: skip
    caption = f"Simulated by SimGrid, with the computation timed on {processor_name()}"
    print(f"\n{caption}. Computing time and counts are those of the rank with the most.")
    if points:
        save(simulated(points, caption), arguments.output)
    return 0 if right else 1
