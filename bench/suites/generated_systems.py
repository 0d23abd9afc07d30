"""The generated systems of thesis 5.5 and 5.6: warm factor + solve by every method, in ms.

On several ranks MUMPS with MPI runs too, tuned on four stages. It is no fair peer on one rank.
Residuals are max |b - Ax|.
"""

from argparse import ArgumentParser, Namespace

from bench.harness.launch import race
from bench.harness.table import Table, number
from bench.peers.mumps_mpi import tune_mumps

SWEEPS = {
    "random": ["random,stages=100,order=500"],
    "blocks": [f"random,stages={stages},order=200" for stages in (25, 100, 400)],
    "order": [f"random,stages=50,order={order}" for order in (100, 300, 600)],
    "states": [f"dynamic,states={states}" for states in (10, 100, 300, 600, 900)],
    "ratio": [f"dynamic,variables={n},constraints={2000 - n}" for n in (1100, 1500, 1900)],
    "density": [f"dynamic,density={density}" for density in (0.05, 0.15, 0.3)],
}
METHODS = {
    "auto": [],
    "partitioned": ["--method", "partitioned"],
    "tcr": ["--method", "tcr"],
    "tcr-general": ["--method", "tcr", "--form", "general"],
    "ycr": ["--method", "ycr"],
    "ycr-general": ["--method", "ycr", "--form", "general"],
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--sweeps", nargs="+", choices=SWEEPS, default=list(SWEEPS))
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--rounds", type=int, default=2)
    parser.add_argument("--stages", type=int, default=20, help="of the dynamic systems")


def run(arguments: Namespace) -> int:
    for ranks in arguments.ranks:
        methods = {name: METHODS[name] for name in ["auto", *arguments.methods]}
        peer = ["MUMPS"] if ranks > 1 else []
        table = Table(f"System, {ranks} rank(s)", *methods, *peer, "auto/best", "Residual")
        for sweep in arguments.sweeps:
            sample = ["--generate", f"{SWEEPS[sweep][0]},stages=4"]
            tuned = {name: tune_mumps(ranks, sample, bool) for name in peer}
            for recipe in SWEEPS[sweep]:
                stages = f",stages={arguments.stages}" if "dynamic" in recipe else ""
                entrants = {
                    name: ["--generate", recipe + stages, *words]
                    for name, words in {**methods, **tuned}.items()
                }
                best = race(ranks, entrants, arguments.rounds)
                times = {name: 1e3 * r["warm"] for name, r in best.items() if r["exit"] == 0}
                table.row(
                    f"`{recipe}`",
                    *(times.get(name, "failed") for name in entrants),
                    times["auto"] / min(times.values()),
                    " / ".join(number(best[name]["residual"]) for name in ["auto", *peer]),
                )
    return 0
