"""Measures again the tables of the manual, writes them into its pages, and redraws their plots.

A table stands between the lines `<!-- bench NAME -->` and `<!-- end -->`. The folder keeps what
each suite printed and saved, and the peers' results, which later runs reuse.
"""

import re
import shlex
import subprocess
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from bench.harness.launch import ROOT
from bench.suites import headline

# The suite that prints each table. Those in SAVING also get a file for results and one for peers.
SAVING = {
    "field": "field field --also field_more",
    "kkt-field": "kkt kkt_field",
    "kkt": "kkt kkt",
    "large-stages": "kkt kkt --only bed_5_late",
    "right-hand-sides": "right-hand-sides --rounds 1",
    "small-systems": "small-systems",
    "kkt-two-ranks": "kkt kkt --ranks 2 --only (_1024|bed_5)_late",
}
# These get only a file for results, since they time their peers in every run.
SAVING_WITHOUT_PEERS = {"dense-blocks": "dense-blocks", "nonsymmetric": "nonsymmetric"}
TABLES = {
    **SAVING_WITHOUT_PEERS,
    **SAVING,
    "two-ranks": "two-ranks --only (_1024|_80|_512|pendulum_500)_late --rounds 5",
    "any-matrix-counts": "any-matrix --measure counts",
    "any-matrix": "any-matrix --measure times",
    "two-ranks-models": "two-ranks-models --only ^(?!acopf_tree)",
    "inside-ipopt": "inside-ipopt field",
    "simulated-shapes": "simulated-shapes",
    "closed-loop": "closed-loop",
    "start-up": "start-up",
    "threads": "threads --brief --rounds 2",
    "inverse": "inverse",
    "long-chains": "long-chains --stages 1000 10000 100000",
}
# The saved results from which each picture is drawn.
PICTURES = {"field": ["field"], "speedups": ["kkt-field", "kkt"]}
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--tables", nargs="*", choices=TABLES, default=list(TABLES), help="those to measure"
    )
    parser.add_argument("--retime", action="store_true", help="time the saved peers again")


def output_of(*words: str | Path) -> str:
    """Runs a suite, showing what it prints. A suite that fails ends the run."""
    print(f"\n./dev bench {shlex.join(map(str, words))}", flush=True)
    command = [sys.executable, "-m", "bench", *words]
    lines = []
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
        for line in process.stdout or ():
            print(line, end="", flush=True)
            lines.append(line)
    if process.returncode != 0:
        sys.exit(f"The suite exited with {process.returncode}, so its table is not published.")
    return "".join(lines)


def write_into_pages(name: str, text: str) -> None:
    # The padding of cells helps in a terminal, and would only swell the pages.
    text = re.sub(r"-{4,}", "---", re.sub(r" +\|", " |", text)).strip()
    block = re.compile(rf"(<!-- bench {name} -->\n).*?(<!-- end -->)", re.S)
    pages = [page for page in PAGES if block.search(page.read_text())]
    if not pages:
        sys.exit(f"No page has a place for the table {name}.")
    for page in pages:
        page.write_text(block.sub(lambda old: f"{old[1]}\n{text}\n\n{old[2]}", page.read_text()))


def run(arguments: Namespace) -> int:
    folder = arguments.folder.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    for name in arguments.tables:
        words = TABLES[name].split()
        if name in SAVING:
            peers = folder / f"{'field' if name == 'field' else 'linear'}-peers.json"
            words += ["--save", str(folder / f"{name}.json"), "--peer-file", str(peers)]
            words += ["--retime"] * arguments.retime
        elif name in SAVING_WITHOUT_PEERS:
            words += ["--save", str(folder / f"{name}.json")]
        elif name == "inside-ipopt":
            words += ["--peer-file", str(folder / "field-peers.json")]
        text = output_of(*words)
        (folder / f"{name}.md").write_text(text)
        write_into_pages(name, text)
    if any((folder / f"{name}.json").exists() for name in headline.SOURCES):
        write_into_pages("headline", output_of("headline", folder))
    for picture, names in PICTURES.items():
        files = [folder / f"{name}.json" for name in names]
        if all(file.exists() for file in files):
            image = ROOT / "docs" / "images" / f"{picture}.png"
            output_of("plot", picture, *files, "--output", image)
    return 0
