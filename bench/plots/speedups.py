"""How many times as fast Tricycle is as its peers, problem by problem."""

import json
from argparse import Namespace
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from bench.harness import field_table, linear_race
from bench.harness.models import is_solved
from bench.harness.ratios import ratio_text
from bench.plots.style import COLOURS, panels


def ratio_panel(names: list[str]) -> tuple[Figure, Any]:
    """A row for each name, on a logarithmic axis with a line where the solvers are level."""
    figure, (panel,) = panels(1, 1, 8, 1.3 + 0.21 * len(names))
    panel.set_xscale("log")
    panel.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    panel.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    panel.xaxis.set_minor_formatter(NullFormatter())
    panel.set_yticks(range(len(names)), names)
    panel.set_ylim(len(names) - 0.4, -0.6)
    panel.axvline(1, color="black", linewidth=0.8)
    return figure, panel


def speedups(arguments: Namespace) -> Figure:
    """From the files of `kkt --save`."""
    systems = {}
    for path in arguments.files:
        systems.update(json.loads(path.read_text())["systems"])
    names = list(systems)
    figure, panel = ratio_panel(names)
    peers = dict.fromkeys(
        peer for found in systems.values() for peer in found if peer != "Tricycle"
    )
    for peer, marker in zip(peers, "osD^", strict=False):
        ratios = linear_race.ratios_to([peer], systems)
        panel.plot(list(ratios.values()), list(map(names.index, ratios)), marker, label=peer)
    panel.grid(axis="y", color="#e5e5e5")
    panel.set_xlabel("times as fast as the tuned peer, in a warm factorization and solve")
    figure.legend(loc="outside upper center", ncols=len(peers), frameon=False)
    return figure


def field(arguments: Namespace) -> Figure:
    """From the files of `field --save`."""
    models, peers = {}, {}
    for path in arguments.files:
        results = json.loads(path.read_text())
        models.update(results["models"])
        peers.update(results["peers"])
    ratios = field_table.ratios_to(peers, models)
    lost = field_table.unsolved(peers, models)
    won = [name for name in models if name not in ratios and is_solved(models[name]["Tricycle"])]
    neither = [name for name in models if name not in (*ratios, *lost, *won)]
    names = [*won, *sorted(ratios, key=ratios.__getitem__, reverse=True), *lost, *neither]
    figure, panel = ratio_panel(names)

    def label(row: int, at: float, text: str, is_gain: bool, colour: str = "black") -> None:
        offset, side = (4, "left") if is_gain else (-4, "right")
        place = {"textcoords": "offset points", "ha": side, "va": "center"}
        panel.annotate(text, (at, row), (offset, 0), fontsize="small", color=colour, **place)

    for row, name in enumerate(names):
        if name in ratios:
            ratio = ratios[name]
            panel.barh(row, ratio - 1, 0.7, left=1, color=COLOURS[ratio < 1])
            label(row, ratio, ratio_text(ratio), ratio >= 1)
        elif name in won:
            label(row, 1, "only Tricycle solves it", True, COLOURS[0])
        elif name in lost:
            label(row, 1, "only a peer solves it", False, COLOURS[1])
        else:
            label(row, 1, "none solves it", True, "#666666")
    panel.set_xlim(min([0.3, *ratios.values()]) / 1.4, max([3, *ratios.values()]) * 1.4)
    rival = " and ".join(peers) if len(peers) == 1 else f"the faster of {' and '.join(peers)}"
    panel.set_xlabel(f"times as fast as {rival}: the whole process, in processor time")
    return figure
