"""Writes models of our own, of every kind in the set `field`, for `./dev bench field FOLDER`."""

import csv
import re
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path

from bench.problems import fits, networks, pdes, trajectories, trees
from bench.problems.common import Model

KINDS: dict[Callable[[], Model], str] = {
    trajectories.boat_shooting: "multiple shooting",
    trajectories.crane: "free final time",
    fits.enzyme_fit: "multi-experiment fit",
    trees.fermenter_scenarios: "scenario tree",
    pdes.heated_plate: "elliptic PDE",
    pdes.ignition_plate: "square; elliptic PDE",
    networks.power_grid: "network",
    pdes.reaction_front: "PDE in time",
    trajectories.reaction_path: "collocation; dependent rows",
    trees.reservoir_tree: "scenario tree",
    trajectories.spring_chain: "collocation; wide cuts",
    pdes.tubular_reactor: "square; PDE in time",
    networks.water_loops: "network; dependent rows",
}
# These get no files of names, like the models that CasADi writes.
NAMELESS = (trajectories.boat_shooting, trees.reservoir_tree)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="", help="a regular expression for the names")


def run(arguments: Namespace) -> int:
    arguments.folder.mkdir(parents=True, exist_ok=True)
    rows = []
    for build, kind in KINDS.items():
        path = arguments.folder / f"{build.__name__}.nl"
        if re.search(arguments.only, path.stem):
            build().write(str(path), io_options={"symbolic_solver_labels": build not in NAMELESS})
            print(f"Wrote {path}")
        if path.exists():
            with path.open() as lines:
                next(lines)
                variables, constraints = next(lines).split()[:2]
            rows.append((path.stem, kind, variables, constraints))
    with (arguments.folder / "expected.csv").open("w", newline="") as listing:
        csv.writer(listing).writerows([("name", "kind", "variables", "constraints"), *rows])
    return 0
