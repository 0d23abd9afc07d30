"""Linear algebra over whole solves, analysis and replanning included, beside kkt_method=mumps."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from statistics import geometric_mean

from bench.harness.launch import DATA, Report
from bench.harness.models import run_model
from bench.harness.table import Table
from bench.suites.kkt import FAMILIES

# As threshold, scaling and matching. MUMPS is spared our check of its pivots.
MUMPS_SETTINGS = [("1e-4", 0, 0), ("1e-4", 77, 7)]


def add_arguments(parser: ArgumentParser) -> None:
    defaults = [DATA / "dynamic" / f"{name}.nl" for name in FAMILIES.split("|")]
    parser.add_argument("models", type=Path, nargs="*", default=defaults)
    parser.add_argument("--ranks", type=int, default=1, help="ours; MUMPS runs on one")
    parser.add_argument("--iterations", type=int, default=3000)
    parser.add_argument("--limit", type=float, default=60, help="seconds for each solve")


def each_ms(report: Report) -> float:
    return float(1e3 * report["seconds"]["linear_algebra"] / report["factorizations"])


def run(arguments: Namespace) -> int:
    print("Milliseconds for each factorization, with its solves and its share of the analysis.")
    table = Table("model", "factorizations", "ms", "MUMPS ms", "ratio", "MiB")
    ratios = []
    for model in arguments.models:
        common = [f"max_iter={arguments.iterations}"]
        ours = run_model(model, common, arguments.ranks, arguments.limit)
        common += ["kkt_method=mumps", "kkt_verify=no"]
        rivals = []
        for threshold, scaling, matching in MUMPS_SETTINGS:
            setting = [f"kkt_mumps_threshold={threshold}", f"kkt_mumps_scaling={scaling}"]
            setting.append(f"kkt_mumps_matching={matching}")
            report = run_model(model, common + setting, 1, arguments.limit)
            if report.get("kkt_method") == "mumps":
                rivals.append(each_ms(report))
        ratios.append(min(rivals) / each_ms(ours))
        memory = ours["peak_memory_bytes"] >> 20
        table.row(
            model.stem, ours["factorizations"], each_ms(ours), min(rivals), ratios[-1], memory
        )
    print(f"\nGeometric mean: {geometric_mean(ratios):.1f} times as fast as MUMPS")
    return 0
