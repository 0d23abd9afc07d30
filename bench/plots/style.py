"""What the pictures share."""

from io import BytesIO
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from PIL import Image

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"]


def panels(rows: int, columns: int, width: float, height: float) -> tuple[Figure, list[Any]]:
    """The sizes are those of one panel, in inches."""
    figure = Figure(figsize=(columns * width, rows * height), layout="constrained")
    axes = [figure.add_subplot(rows, columns, i + 1) for i in range(rows * columns)]
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.set_prop_cycle(color=COLOURS)
    return figure, axes


def ranks_axis(panel: Any, ticks: list[int]) -> None:
    panel.set_xscale("log", base=2)
    panel.set_xticks(ticks, [str(tick) for tick in ticks])
    panel.xaxis.set_minor_locator(NullLocator())
    panel.set_xlabel("ranks")


def save(figure: Figure, path: Path) -> None:
    """A PNG gets a palette, which makes it a third of the size."""
    if path.suffix == ".png":
        picture = BytesIO()
        figure.savefig(picture, format="png", dpi=100)
        palette = Image.open(picture).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
        palette.save(path, optimize=True)
    else:
        figure.savefig(path)
    print(f"Wrote {path}")
