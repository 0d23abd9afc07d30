"""Scaling curves and timelines, from the files that tricycle-bench writes and from simulations."""

import json
from argparse import Namespace
from collections import defaultdict
from math import inf
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.patches import Patch

from bench.harness.launch import Report
from bench.plots.style import COLOURS, panels, ranks_axis

ACTIVITIES = {
    "condense": ("condensing stages", COLOURS[2]),
    "eliminate": ("eliminating a block", COLOURS[0]),
    "assist": ("assisting", COLOURS[3]),
    "receive": ("waiting", "#cccccc"),
}


def runs_in(files: list[Path]) -> tuple[list[Report], str]:
    """The runs of tricycle-bench, and a caption for their machine."""
    studies = [json.loads(path.read_text()) for path in files]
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


def simulated(points: list[Report], caption: str) -> Figure:
    """Weak studies as efficiency and strong ones as time, with a column for each network."""
    networks = list(dict.fromkeys(point["network"] for point in points))
    methods = list(dict.fromkeys(point["arguments"][0] for point in points))
    figure, axes = panels(2, len(networks), 5, 3.4)
    for at, panel in enumerate(axes):
        weak, network = at < len(networks), networks[at % len(networks)]
        curves = defaultdict(list)
        for point in points:
            if (point["weak"], point["network"]) == (weak, network):
                curves[point["study"]].append(point)
        for name, curve in curves.items():
            ranks = [point["ranks"] for point in curve]
            heights = [point["efficiency"] if weak else 1e3 * point["seconds"] for point in curve]
            colour = COLOURS[methods.index(curve[0]["arguments"][0])]
            panel.plot(ranks, heights, "o-", color=colour, label=name)
        if weak:
            panel.set(title=f"weak scaling, simulated {network}", ylabel="efficiency", ylim=0)
        else:
            panel.set(title=f"strong scaling, simulated {network}", ylabel="ms", yscale="log")
        ranks_axis(panel, sorted({point["ranks"] for point in points}))
        if curves and network == networks[0]:
            panel.legend(frameon=False, fontsize="small")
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
