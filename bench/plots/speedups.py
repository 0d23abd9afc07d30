"""Speed-ups over the peers."""

import json
from argparse import Namespace
from collections import defaultdict
from statistics import geometric_mean

from matplotlib.figure import Figure

from bench.plots.style import panels


def speedups(arguments: Namespace) -> Figure:
    ratios: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for path in arguments.files:
        for system, reports in json.loads(path.read_text()).items():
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
