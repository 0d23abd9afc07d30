"""Our .nl reader and evaluator beside ASL's: speed, and agreement of the derivatives.

One evaluation is the objective, the constraints, their first derivatives and the Hessian of the
Lagrangian, at a new point. Times are processor times on one rank, the best of several. `read` is
parsing, differentiation and set-up, without the search for stages; ASL's includes its Hessian
set-up. Errors are relative, of products with a random direction. Where a derivative differs from
ASL's, finite differences say who is right.
"""

import argparse
import gzip
import json
import re
import shutil
import statistics
import subprocess
import tempfile
from pathlib import Path

from bench.harness.launch import BIN, DATA, Report
from bench.harness.table import Table

TOOL = BIN.parent / "tests" / "compare_evaluators"
ROUNDING = 1e-7
DIFFERENCING = 1e-4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folders", nargs="*", type=Path, default=[DATA / "field"])
    parser.add_argument("--only", default="", help="a regular expression for the models' names")
    parser.add_argument(
        "--seconds", type=float, default=0.2, help="of timing for each; 0 only lists disagreements"
    )


def compare(model: Path, seconds: float) -> Report:
    """The tool's report, or one that has only `error`."""
    with tempfile.TemporaryDirectory() as folder:
        if model.suffix == ".gz":
            for packed in model.parent.glob(model.name.replace(".nl.gz", ".*.gz")):
                with gzip.open(packed) as source, (Path(folder) / packed.stem).open("wb") as copy:
                    shutil.copyfileobj(source, copy)
            model = Path(folder) / model.stem
        done = subprocess.run(
            [TOOL, model, str(seconds)], capture_output=True, text=True, check=False
        )
    if done.returncode != 0:
        return {"error": f"exit {done.returncode}: {done.stderr.strip()[:200]}"}
    report: Report = json.loads(done.stdout)
    return report


def verdict(report: Report) -> str:
    if "error" in report:
        return f"WRONG: {report['error']}"
    if not report["same_data"]:
        return "WRONG: the bounds or the start differ"
    if not report["defined"]:
        return "not compared: ASL cannot evaluate the point"
    if report["values"] > ROUNDING:
        return f"WRONG: values differ by {report['values']:.1e}"
    for order in ("first", "second"):
        if report[order] > ROUNDING:
            ours = report[f"{order}_by_differences"]
            who = "ASL is off" if ours < min(DIFFERENCING, report[order] / 10) else "WRONG"
            return f"{who}: {order} derivatives differ by {report[order]:.1e}; ours by {ours:.1e}"
    return "agree"


def run(arguments: argparse.Namespace) -> int:
    subprocess.run(["cmake", "--build", BIN.parent, "--target", TOOL.name], check=True)
    verdicts: list[str] = []
    for folder in arguments.folders:
        models = sorted([*folder.glob("*.nl"), *folder.glob("*.nl.gz")])
        table = Table(
            *(folder.name, "formulas", "read ms", "ASL ms"),
            *("evaluate ms", "ASL ms", "speed-up", "verdict"),
        )
        speedups: list[float] = []
        for model in (model for model in models if re.search(arguments.only, model.name)):
            report = compare(model, arguments.seconds)
            verdicts.append(verdict(report))
            name = model.name.split(".nl")[0]
            if "ours" in report:
                speedups.append(report["asl"] / report["ours"])
                times = [report["read"] + report["set_up"], report["asl_read"]]
                times += [report["ours"], report["asl"]]
                cells = (1e3 * time for time in times)
                table.row(name, report["formulas"], *cells, speedups[-1], verdicts[-1])
            elif verdicts[-1] != "agree":
                table.row(name, *[""] * 6, verdicts[-1])
        if speedups:
            mean = statistics.geometric_mean(speedups)
            print(f"\nSpeed-up over ASL: geometric mean {mean:.1f}, least {min(speedups):.1f}")
    print(f"\n{verdicts.count('agree')} of {len(verdicts)} models agree with ASL")
    return 1 if not verdicts or any(text.startswith("WRONG") for text in verdicts) else 0
