"""Performance profiles in iterations, beside IPOPT."""

import json
from argparse import Namespace
from math import inf

from matplotlib.figure import Figure

from bench.harness.models import expected_rows, is_solved
from bench.plots.style import panels, ranks_axis


def profiles(arguments: Namespace) -> Figure:
    """Dolan and Moré's: the share of problems solved within a factor of the fewest iterations."""
    figure, axes = panels(1, len(arguments.files), 4.5, 3.4)
    factors = [2 ** (step / 40) for step in range(201)]
    for path, panel in zip(arguments.files, axes, strict=True):
        reports = json.loads(path.read_text())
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
