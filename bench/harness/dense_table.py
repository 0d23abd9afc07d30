"""The table and the summary of dense blocks beside block sweeps.

`cases` maps a name such as "definite 64" to what the program dense_blocks printed for it.
"""

from collections.abc import Callable, Iterable, Sequence
from statistics import geometric_mean

from bench.harness.launch import Report
from bench.harness.ratios import Ratios, ratio_text
from bench.harness.table import number

Cases = dict[str, Report]

PEERS = ("OpenBLAS", "BLASFEO")
# What Tricycle costs, by the heading of its column. Lower is better.
COSTS: dict[str, Callable[[Report], float]] = {
    "One solve": lambda case: case["Tricycle"]["solve"] / case["OpenBLAS"]["solve"],
    "64 solves": lambda case: case["Tricycle"]["many_solves"] / case["OpenBLAS"]["many_solves"],
    "Set-up": lambda case: case["Tricycle"]["set_up"] / case["OpenBLAS"]["factor"],
    "Memory": lambda case: case["Tricycle"]["memory"] / case["bytes"],
}
# The work that Tricycle reports for a factorization, by the heading of its column.
WORK = {"GFlop": "flops", "GFlop/s": "flops_a_second"}


def speeds(cases: Cases, peers: Sequence[str]) -> Ratios:
    """Of a warm factorization, against the fastest of these peers."""
    return Ratios(
        (name, min(times) / case["Tricycle"]["factor"])
        for name, case in cases.items()
        if (times := [case[peer]["factor"] for peer in peers if peer in case])
    )


def headings(with_work: bool) -> list[str]:
    names = [*(f"Speed, to {peer}" for peer in PEERS), *COSTS, *(WORK if with_work else ())]
    return ["Block order", *(name.ljust(18) for name in names)]


def cells_of(cases: Cases, with_work: bool) -> list[str | None]:
    """A cell holds one figure for each of the cases."""
    columns: list[Iterable[str]] = [map(ratio_text, speeds(cases, [p]).values()) for p in PEERS]
    columns += [[ratio_text(cost(case)) for case in cases.values()] for cost in COSTS.values()]
    if with_work:
        ours = [case["Tricycle"] for case in cases.values()]
        columns += [[number(1e-9 * run.get(key, 0)) for run in ours] for key in WORK.values()]
    return [" / ".join(column) or None for column in columns]


def print_summary(results: Report) -> None:
    cases: Cases = results["cases"]
    print(f"\nA cell is for {' / '.join(results['kinds'])} blocks.")
    print("Speed is that of a warm `set_values` and `factor` over the sweep's; higher is better.")
    print("In the next four columns lower is better. Solves are times over the OpenBLAS sweep's.")
    print("Set-up, with the first factorization, is in factorizations by that sweep.")
    print("Memory is the rise of the peak, `Blocks` included, over the size of the blocks.\n")
    for peer, version in results["peers"].items():
        print(f"- Against the sweep on {version}: {speeds(cases, [peer])}.")
    fastest = speeds(cases, PEERS)
    if "BLASFEO" in results["peers"]:
        print(f"- Against the faster of the two: {fastest}.")
    else:
        print(f"- BLASFEO is skipped: {results['skipped']}.")
    print(f"- A peer factors faster in {len(fastest.losses())} of {len(cases)} cases.")
    for heading, cost in COSTS.items():
        costs = {name: cost(case) for name, case in cases.items()}
        worst = max(costs, key=costs.__getitem__)
        print(
            f"- {heading}: {ratio_text(geometric_mean(costs.values()))} in geometric mean, "
            f"and at worst {ratio_text(costs[worst])} (`{worst}`)."
        )
    sizes = [case["bytes"] / 1e6 for case in cases.values()]
    method = f", by the method `{results['method']}`" if results["method"] else ""
    print(
        f"- Processor time on one core of {results['machine']}{method}, "
        f"with {number(min(sizes))} to {number(max(sizes))} MB of blocks."
    )
