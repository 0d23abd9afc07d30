"""A cost model of one `partitioned` factorization, fitted to counts and projected to 4,096 ranks.

Counts do not depend on how many cores there are, so the ranks may be oversubscribed. The largest
rank count is left out of the fit, and checks it. Collective operations are not counted.
"""

import json
import os
import subprocess
import tempfile
from argparse import ArgumentParser, Namespace
from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass
from math import log2
from pathlib import Path

import numpy as np

from bench.harness.launch import BIN, Report, mpirun
from bench.harness.table import Table, number
from bench.plots.style import COLOURS, panels, ranks_axis, save

PROJECTED = [64, 256, 1024, 4096]

# Of n stages on p ranks. All ranks but the two at the ends carry fill through their sweep.
TERMS: dict[str, Callable[[int, int], float]] = {
    "1": lambda n, p: 1,
    "P": lambda n, p: p,
    "log2 P": lambda n, p: log2(p),
    "N": lambda n, p: n,
    "N/P": lambda n, p: n / p,
}


@dataclass(frozen=True)
class Quantity:
    title: str
    terms: tuple[str, ...]
    least_ranks: int  # Below this no rank is in the general position.


QUANTITIES = {
    "rank_flops": Quantity("flops, busiest rank", ("N/P",), 4),
    "rank_heap_bytes": Quantity("bytes held, fullest rank", ("N/P", "1"), 4),
    "path_messages": Quantity("messages, critical path", ("log2 P",), 2),
    "rank_messages": Quantity("messages, busiest rank", ("1",), 8),
    "messages": Quantity("messages, all ranks", ("P", "1"), 2),
    "bytes": Quantity("bytes sent, all ranks", ("P", "log2 P", "1"), 2),
}


class Fit:
    """Least squares in the relative error."""

    def __init__(self, field: str, runs: list[Report]) -> None:
        self.quantity = QUANTITIES[field]
        used = [run for run in runs if run["ranks"] >= self.quantity.least_ranks]
        rows = [np.divide(self.terms(run["stages"], run["ranks"]), run[field]) for run in used]
        self.weights = np.linalg.lstsq(np.array(rows), np.ones(len(rows)), rcond=None)[0]

    def terms(self, stages: int, ranks: int) -> list[float]:
        return [TERMS[term](stages, ranks) for term in self.quantity.terms]

    def __call__(self, stages: int, ranks: int) -> float:
        return float(self.weights @ self.terms(stages, ranks))

    def __str__(self) -> str:
        pairs = zip(self.weights, self.quantity.terms, strict=True)
        parts = (f"{number(weight)} {term}".removesuffix(" 1") for weight, term in pairs)
        return " + ".join(parts).replace("+ -", "- ")


def critical_path(events: list[Report]) -> int:
    """The longest chain of messages, each sent after the one before arrived: Lamport's clocks."""
    queues: dict[int, deque[Report]] = defaultdict(deque)
    for event in events:
        if event["kind"] in ("send", "receive"):
            queues[event["rank"]].append(event)
    clocks = dict.fromkeys(queues, 0)
    sent: dict[int, int] = {}
    while waiting := sum(map(len, queues.values())):
        for rank, queue in queues.items():
            while queue and (queue[0]["kind"] == "send" or queue[0]["block"] in sent):
                event = queue.popleft()
                if event["kind"] == "send":
                    sent[event["block"]] = clocks[rank] + 1
                else:
                    clocks[rank] = max(clocks[rank], sent[event["block"]])
        if waiting == sum(map(len, queues.values())):
            raise RuntimeError("the timeline receives a message that was never sent")
    return max(clocks.values(), default=0)


def count(system: str, stages: list[int], ranks: int) -> list[Report]:
    # Nothing is timed here, so waiting ranks may as well yield.
    crowded = {"OMPI_MCA_rmaps_base_oversubscribe": "1", "OMPI_MCA_mpi_yield_when_idle": "1"}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "timeline.json"
        command = [*mpirun(ranks), str(BIN / "tricycle-bench"), "--methods", "partitioned"]
        command += ["--repeat", "1", "--timeline", str(path)]
        command += [word for n in stages for word in ("--generate", f"{system},stages={n}")]
        subprocess.run(command, env=os.environ | crowded, stdout=subprocess.DEVNULL, check=True)
        runs: list[Report] = json.loads(path.read_text())["runs"]
    return [{**run, "path_messages": critical_path(run["events"])} for run in runs]


def draw(fits: dict[str, Fit], runs: list[Report], arguments: Namespace) -> None:
    figure, axes = panels(2, 3, 3.4, 2.7)
    for (field, fit), panel in zip(fits.items(), axes, strict=True):
        sized = "N/P" in fit.quantity.terms
        lengths = [*arguments.stages, arguments.project] if sized else arguments.stages[-1:]
        for stages, colour in zip(lengths, COLOURS if sized else ["black"], strict=False):
            counted = [run for run in runs if run["stages"] == stages and run[field]]
            panel.plot([r["ranks"] for r in counted], [r[field] for r in counted], "o", c=colour)
            most = min(PROJECTED[-1], stages // 8) if sized else PROJECTED[-1]
            ranks = [2**k for k in range(13) if fit.quantity.least_ranks <= 2**k <= most]
            label = f"N = {stages:,}" if sized else None
            panel.plot(ranks, [fit(stages, p) for p in ranks], "--", c=colour, label=label)
        if field in ("path_messages", "rank_messages"):
            panel.set_ylim(0, 13)
        else:
            panel.set_yscale("log")
        ranks_axis(panel, [1, 4, 16, *PROJECTED])
        panel.set_title(fit.quantity.title, fontsize="medium")
    axes[0].legend(frameon=False, fontsize="small")
    figure.suptitle(f"One factorization of {arguments.system}. Dots: counted. Dashes: modelled.")
    save(figure, arguments.output)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--system", default="control,states=6", help="a recipe without stages")
    parser.add_argument("--stages", type=int, nargs="+", default=[512, 2048])
    parser.add_argument("--ranks", type=int, choices=[2**k for k in range(4, 13)], default=32)
    parser.add_argument("--project", type=int, default=1 << 18, help="stages of the projection")
    parser.add_argument("--output", type=Path, help="a picture of the counts and the model")


def run(arguments: Namespace) -> int:
    if min(arguments.stages) < 2 * arguments.ranks:
        print("The model needs at least two stages on each rank.")
        return 2
    runs = count(arguments.system, arguments.stages, arguments.ranks)
    titles = [quantity.title for quantity in QUANTITIES.values()]
    table = Table("counted: stages, ranks", *titles)
    for one in runs:
        table.row(f"{one['stages']}, {one['ranks']}", *(float(one[f]) for f in QUANTITIES))

    fitted = [one for one in runs if one["ranks"] < arguments.ranks]
    unseen = [one for one in runs if one["ranks"] == arguments.ranks]
    fits = {field: Fit(field, fitted) for field in QUANTITIES}
    table = Table("quantity", "model of N stages on P ranks  ", f"error on {arguments.ranks} ranks")
    for field, fit in fits.items():
        error = max(abs(fit(one["stages"], one["ranks"]) / one[field] - 1) for one in unseen)
        table.row(fit.quantity.title, fit, f"{error:.1%}")

    table = Table("modelled: stages, ranks", *titles)
    for ranks in PROJECTED:
        values = (fit(arguments.project, ranks) for fit in fits.values())
        table.row(f"{arguments.project}, {ranks}", *values)
    if arguments.output:
        draw(fits, runs, arguments)
    return 0
