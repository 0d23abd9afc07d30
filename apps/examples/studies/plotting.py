"""Draws a solution as a row of small panels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

Curve = tuple[Sequence[float], Sequence[float]]


@dataclass(frozen=True)
class Panel:
    """Curves by their label. `references` are dashed, and `steps` hold up to each abscissa."""

    x_label: str
    y_label: str
    lines: Mapping[str, Curve] = field(default_factory=dict)
    steps: Mapping[str, Curve] = field(default_factory=dict)
    dots: Mapping[str, Curve] = field(default_factory=dict)
    references: Mapping[str, Curve] = field(default_factory=dict)


def level(value: float, along: Curve) -> Curve:
    """A horizontal line as wide as another curve."""
    return [along[0][0], along[0][-1]], [value, value]


def draw(title: str, panels: Sequence[Panel], path: Path) -> None:
    # Imported here so that solving needs no matplotlib.
    from matplotlib.figure import Figure

    figure = Figure(figsize=(3.3 * len(panels), 3.0), layout="constrained")
    figure.suptitle(title)
    for position, panel in enumerate(panels, start=1):
        axes = figure.add_subplot(1, len(panels), position)
        for label, curve in panel.lines.items():
            axes.plot(*curve, label=label)
        for label, curve in panel.steps.items():
            axes.step(*curve, where="pre", label=label)
        for label, curve in panel.dots.items():
            axes.plot(*curve, ".", markersize=4, label=label)
        for label, curve in panel.references.items():
            axes.plot(*curve, "k--", linewidth=0.8, label=label)
        axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
        axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
        if len(axes.lines) > 1:
            axes.legend(
                loc="lower center",
                bbox_to_anchor=(0.5, 1),
                ncols=len(axes.lines),
                frameon=False,
                fontsize="small",
                handlelength=1,
                columnspacing=0.8,
                handletextpad=0.4,
            )
    figure.savefig(path, dpi=80)
