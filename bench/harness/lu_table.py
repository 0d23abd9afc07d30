"""The table and the summary of LU beside PETSc's MUMPS.

`matrices` maps a name to its `rows`, Tricycle's figures under `Tricycle`, and under `MUMPS` those
of each setting. A run has no figure for a measure that it did not reach in time.
"""

from collections.abc import Collection
from statistics import geometric_mean

from bench.harness.field_table import listed
from bench.harness.launch import Report
from bench.harness.ratios import Ratios, ratio_text
from bench.harness.table import pair

Matrices = dict[str, Report]

TIMES = {
    "warm": "A warm factorization and solve",
    "first": "The first, analysis included",
    "many_solves": "32 right-hand sides",
}
HEADINGS = (
    "Matrix", "Rows", "Warm", "First", "32 solves", "Warm ms      ", "MiB        ", "MUMPS's best"
)  # fmt: skip


def best_setting(matrix: Report, measure: str) -> str | None:
    figures = {name: run[measure] for name, run in matrix["MUMPS"].items() if measure in run}
    return min(figures, key=figures.__getitem__, default=None)


def best_of_mumps(matrix: Report, measure: str, settings: Collection[str] = ()) -> float | None:
    """The least figure of these settings, or of all."""
    runs = (run for name, run in matrix["MUMPS"].items() if not settings or name in settings)
    return min((run[measure] for run in runs if measure in run), default=None)


def speeds(matrices: Matrices, measure: str, settings: Collection[str] = ()) -> Ratios:
    return Ratios(
        (name, theirs / matrix["Tricycle"][measure])
        for name, matrix in matrices.items()
        if measure in matrix["Tricycle"] and (theirs := best_of_mumps(matrix, measure, settings))
    )


def unfinished(matrices: Matrices, measure: str) -> list[str]:
    return [name for name, matrix in matrices.items() if measure not in matrix["Tricycle"]]


def cells_of(matrix: Report) -> list[object]:
    def both(measure: str, unit: float) -> str:
        figures = matrix["Tricycle"].get(measure), best_of_mumps(matrix, measure)
        return pair(*(figure and figure / unit for figure in figures))

    ratios = (speeds({"": matrix}, measure).get("") for measure in TIMES)
    return [
        matrix["rows"],
        *(ratio and ratio_text(ratio) for ratio in ratios),
        both("warm", 1e-3),
        both("memory", 2**20),
        best_setting(matrix, "warm"),
    ]


def print_summary(results: Report) -> None:
    matrices: Matrices = results["matrices"]
    print("\nWarm, First and 32 solves say how many times as fast Tricycle is.")
    print("A pair is Tricycle's figure, then MUMPS's. MiB is the rise of the peak memory.")
    print(f"Each figure of MUMPS is its best over: {', '.join(results['settings'])}.")
    print("If all of those fail, it is run with a pivot threshold of 1.\n")
    for measure, title in TIMES.items():
        ratios = speeds(matrices, measure)
        print(f"- {title}: {ratios}. Slower on {len(ratios.losses())}.")
        if late := unfinished(matrices, measure):
            print(f"  That leaves out what Tricycle did not finish: {listed(late)}.")
    memory = {
        name: ours / theirs
        for name, matrix in matrices.items()
        if (ours := matrix["Tricycle"].get("memory"))
        and (theirs := best_of_mumps(matrix, "memory"))
    }
    if memory:
        most = max(memory, key=memory.__getitem__)
        print(
            f"- Memory is {ratio_text(geometric_mean(memory.values()))} times MUMPS's in geometric "
            f"mean, and at most {ratio_text(memory[most])} (`{most}`)."
        )
    for name, matrix in matrices.items():
        if "error" in matrix["Tricycle"]:
            print(f"- Tricycle fails on `{name}`: {matrix['Tricycle']['error']}")
        if errors := {key: run["error"] for key, run in matrix["MUMPS"].items() if "error" in run}:
            first = next(iter(errors.values()))
            print(f"- MUMPS fails on `{name}` with {', '.join(errors)}. {first}")
    if unmatched := [name for name, matrix in matrices.items() if not best_setting(matrix, "warm")]:
        print(f"- Left out, since MUMPS has no warm time for them: {listed(unmatched)}.")
    if results["options"]:
        print(f"- Tricycle's options: `{' '.join(results['options'])}`.")
    ranks = results["ranks"]
    clock = "Processor time on one core" if ranks == 1 else f"Wall time on {ranks} ranks"
    versions = " in ".join(f"{name} {v}" for name, v in sorted(results["versions"].items()))
    print(
        f"- {clock} of {results['machine']}, limited to {results['limit']:g} s a run; {versions}."
    )
