"""Draws saved results.

scaling: from `tricycle-bench --json`. timeline: from `tricycle-bench --timeline`. speedups: from
`peers --save`. profiles: from `nlp SET --save SET.json`, beside the set's IPOPT iterations.
"""

import json
from argparse import ArgumentParser, Namespace
from collections import defaultdict
from math import inf
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from matplotlib.figure import Figure
from matplotlib.patches import Patch

from bench.figures import COLOURS, panels, ranks_axis, save
from bench.launch import DATA, Report
from bench.models import expected_rows, is_solved

ACTIVITIES = {
    "condense": ("condensing stages", COLOURS[2]),
    "eliminate": ("eliminating a block", COLOURS[0]),
    "assist": ("assisting", COLOURS[3]),
    "receive": ("waiting", "#cccccc"),
}


def read(path: Path) -> Any:
    return json.loads(path.read_text())


def runs_in(files: list[Path]) -> tuple[list[Report], str]:
    """The runs of tricycle-bench, and a caption for their machine."""
    studies = [read(path) for path in files]
    caption = ", ".join(sorted({study["machine"]["processor"] for study in studies}))
    if any(study["machine"]["oversubscribed"] for study in studies):
        caption += ", with more ranks than cores: the times are distorted"
    return [run for study in studies for run in study["runs"]], caption


def scaling(arguments: Namespace) -> Figure:
    runs, caption = runs_in(arguments.files)
    studies: dict[str, dict[str, list[Report]]] = defaultdict(lambda: defaultdict(list))
    for run in sorted((run for run in runs if run["solved"]), key=lambda run: run["ranks"]):
        studies[f"{run['system']}, {run['scaling']}"][run["method"]].append(run)
    figure, axes = panels(len(studies), 3, 3.6, 3)
    for at, (study, methods) in enumerate(studies.items()):
        time, efficiency, memory = row = axes[3 * at : 3 * at + 3]
        for method, curve in methods.items():
            ranks = [run["ranks"] for run in curve]
            warm = [1e3 * (run["factor_seconds"] + run["solve_seconds"]) for run in curve]
            time.plot(ranks, warm, "o-", label=method)
            efficiency.plot(ranks, [run["efficiency"] for run in curve], "o-")
            memory.plot(ranks, [(run["rank_heap_bytes"] or inf) / 2**20 for run in curve], "o-")
        time.set(ylabel="factor + solve, ms", yscale="log")
        time.legend(frameon=False)
        efficiency.set(ylabel="parallel efficiency", ylim=(0, None), title=study)
        memory.set(ylabel="MiB on the fullest rank", yscale="log")
        for panel in row:
            ranks_axis(panel, sorted({run["ranks"] for c in methods.values() for run in c}))
    figure.suptitle(caption, fontsize="medium")
    return figure


def timeline(arguments: Namespace) -> Figure:
    runs, caption = runs_in(arguments.files)
    runs = [run for run in runs if run["events"]]
    most = max(run["ranks"] for run in runs)
    runs = [run for run in runs if run["ranks"] == most]
    figure, axes = panels(len(runs), 1, 9, min(1.2 + 0.3 * most, 6))
    end = max(1e3 * event["end"] for run in runs for event in run["events"])
    for run, panel in zip(runs, axes, strict=True):
        bars = defaultdict(list)
        for event in run["events"]:
            start, length = 1e3 * event["start"], 1e3 * (event["end"] - event["start"])
            bars[event["rank"], event["kind"]].append((start, length))
        for (rank, kind), spans in bars.items():
            if kind == "send":
                panel.plot([start for start, _ in spans], [rank] * len(spans), "kv", markersize=4)
                continue
            # An edge would hide a bar that is thinner than it.
            edges = [0.4 if length > end / 400 else 0 for _, length in spans]
            colour = ACTIVITIES[kind][1]
            panel.broken_barh(spans, (rank - 0.4, 0.8), fc=colour, ec="white", linewidths=edges)
        panel.set(xlim=(0, 1.01 * end), ylim=(most - 0.5, -0.5), ylabel="rank")
        panel.set_yticks(range(0, most, max(1, most // 8)))
        panel.set_title(f"{run['method']} on {run['system']}", loc="left", fontsize="medium")
    axes[-1].set_xlabel(f"ms into one factorization ({caption})")
    keys = [Patch(color=colour, label=label) for label, colour in ACTIVITIES.values()]
    keys += axes[0].plot([], [], "kv", markersize=4, label="message sent")
    figure.legend(handles=keys, loc="outside upper center", ncols=len(keys), frameon=False)
    return figure


def profiles(arguments: Namespace) -> Figure:
    """Dolan and Moré's: the share of problems solved within a factor of the fewest iterations."""
    figure, axes = panels(1, len(arguments.files), 4.5, 3.4)
    factors = [2 ** (step / 40) for step in range(201)]
    for path, panel in zip(arguments.files, axes, strict=True):
        reports = read(path)
        rows = [row for row in expected_rows(arguments.data / path.stem) if row["name"] in reports]
        if not rows:
            raise ValueError(f"{arguments.data / path.stem} has none of the problems of {path}")
        ours = [
            max(report["iterations"], 1) if is_solved(report) else inf
            for report in (reports[row["name"]] for row in rows)
        ]
        theirs = [
            max(int(row["ipopt_iterations"]), 1) if row["ipopt_status"] == "optimal" else inf
            for row in rows
        ]
        fewest = list(map(min, ours, theirs))
        ipopt = "IPOPT on Reg(1e-8)" if "best_known" in rows[0] else "IPOPT"
        for name, counts in {"Tricycle": ours, ipopt: theirs}.items():
            ratios = [n / best for n, best in zip(counts, fewest, strict=True) if n < inf]
            shares = [sum(ratio <= factor for ratio in ratios) / len(rows) for factor in factors]
            panel.step(factors, shares, where="post", label=f"{name}: {len(ratios)} solved")
        ranks_axis(panel, [1, 2, 4, 8, 16, 32])
        panel.set(xlabel="iterations, as a multiple of the fewest", ylabel="share of problems")
        panel.set(ylim=(0, 1.02), title=f"{path.stem}: {len(rows)} problems")
        panel.legend(loc="lower right", frameon=False)
    return figure


def speedups(arguments: Namespace) -> Figure:
    ratios: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for path in arguments.files:
        for system, reports in read(path).items():
            for peer in (name for name in reports if name != "Tricycle"):
                ratio = reports[peer]["warm"] / reports["Tricycle"]["warm"]
                ratios[peer][system.rsplit("_", 1)[0]].append(ratio)
    families = sorted({family for by_family in ratios.values() for family in by_family})
    figure, (panel,) = panels(1, 1, 8, 3.6)
    width = 0.8 / len(ratios)
    for at, (peer, by_family) in enumerate(ratios.items()):
        places = [families.index(family) - 0.4 + (at + 0.5) * width for family in by_family]
        means = [geometric_mean(values) for values in by_family.values()]
        panel.bar_label(panel.bar(places, means, 0.92 * width, label=peer), fmt="%.1f")
    panel.axhline(1, color="black", linewidth=0.6)
    panel.set_xticks(range(len(families)), families)
    panel.set(ylabel="times as fast", title="Warm factor + solve on one core, against tuned peers")
    figure.legend(loc="outside lower center", ncols=len(ratios), frameon=False)
    return figure


PICTURES = {draw.__name__: draw for draw in (scaling, timeline, profiles, speedups)}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("picture", choices=PICTURES)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--output", type=Path, help="PNG, SVG or PDF (default: PICTURE.png)")
    parser.add_argument("--data", type=Path, default=DATA, help="the folder of the problem sets")


def run(arguments: Namespace) -> int:
    try:
        figure = PICTURES[arguments.picture](arguments)
        save(figure, arguments.output or Path(f"{arguments.picture}.png"))
    except (OSError, ValueError, KeyError) as error:
        print(f"Cannot draw {arguments.picture} from these files: {error!r}; see --help")
        return 2
    return 0
