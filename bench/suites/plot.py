"""Draws saved results: scaling curves, timelines, performance profiles and speed-ups.

scaling: from `tricycle-bench --json`. timeline: from `tricycle-bench --timeline`. speedups: from
`kkt --save`. field: from `field --save`. profiles: from `models-solved SET --save SET.json`, beside
the set's IPOPT iterations.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from bench.harness.launch import DATA
from bench.plots.parallel import scaling, timeline
from bench.plots.profiles import profiles
from bench.plots.speedups import field, speedups
from bench.plots.style import save

PICTURES = {draw.__name__: draw for draw in (scaling, timeline, profiles, speedups, field)}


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
