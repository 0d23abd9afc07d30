"""The table and the summary of whole solves beside IPOPT and POUNCE.

`models` maps the name of a model to the reports of the solvers that ran it, by the solver's name.
"""

from collections.abc import Iterable

from bench.harness.launch import Report
from bench.harness.models import is_solved
from bench.harness.ratios import Ratios, ratio_text
from bench.harness.saved import warn_if_busy
from bench.harness.table import number, pair

Models = dict[str, dict[str, Report]]

HEADINGS = (
    "Model", "Ratio", "Seconds      ", "Iterations", "ms an iteration", "MiB      ", "Our split, %",
    "POUNCE, s", "Objective, or status",
)  # fmt: skip
NOT_RUN = {"status": "not run"}


def seconds_of(report: Report) -> float:
    return float(report["processor"])


def iteration_ms(report: Report) -> float | None:
    return 1e3 * seconds_of(report) / report["iterations"] if report.get("iterations") else None


def mebibytes(report: Report) -> int | None:
    return report.get("peak_memory_bytes", 0) >> 20 or None


def split_of(report: Report) -> str | None:
    """The shares of reading, evaluation, linear algebra and the rest in the process's wall time."""
    if "seconds" not in report:
        return None
    parts = [report["seconds"][part] for part in ("read", "evaluation", "linear_algebra")]
    parts.append(report["whole"] - sum(parts))
    return " ".join(f"{100 * part / report['whole']:.0f}" for part in parts)


def objectives_differ(ours: Report, theirs: Report) -> bool:
    allowed = 1e-5 * abs(theirs["objective"]) + 1e-7
    return not abs(ours["objective"] - theirs["objective"]) <= allowed


def outcome_of(ours: Report, theirs: Report) -> str:
    texts = [f"{r['objective']:.7g}" if is_solved(r) else r["status"] for r in (ours, theirs)]
    agree = is_solved(ours) and is_solved(theirs) and not objectives_differ(ours, theirs)
    return texts[0] if agree else pair(*texts)


def fastest_peer(reports: dict[str, Report], peers: Iterable[str]) -> Report | None:
    solved = [reports[peer] for peer in peers if is_solved(reports.get(peer, NOT_RUN))]
    return min(solved, key=seconds_of) if solved else None


def ratios_to(peers: Iterable[str], models: Models) -> Ratios:
    """Over the models that Tricycle and one of these peers both solve."""
    return Ratios(
        (name, seconds_of(theirs) / seconds_of(reports["Tricycle"]))
        for name, reports in models.items()
        if is_solved(reports["Tricycle"]) and (theirs := fastest_peer(reports, peers))
    )


def unsolved(peers: Iterable[str], models: Models) -> list[str]:
    """The models that one of these peers solves, and Tricycle does not."""
    return [
        name
        for name, reports in models.items()
        if fastest_peer(reports, peers) and not is_solved(reports["Tricycle"])
    ]


def cells_of(reports: dict[str, Report]) -> list[object]:
    ours, ipopt, pounce = (reports.get(name, NOT_RUN) for name in ("Tricycle", "IPOPT", "POUNCE"))
    ratio = ratios_to(["IPOPT", "POUNCE"], {"": reports}).get("")
    if is_solved(pounce):
        pounce_cell = number(seconds_of(pounce))
    elif pounce["status"] == "time_limit":
        pounce_cell = f"over {seconds_of(pounce):.0f}"
    else:
        pounce_cell = pounce["status"]
    return [
        ratio and ratio_text(ratio),
        pair(ours["processor"], ipopt.get("processor")),
        pair(ours.get("iterations"), ipopt.get("iterations")),
        pair(iteration_ms(ours), iteration_ms(ipopt)),
        pair(mebibytes(ours), mebibytes(ipopt)),
        split_of(ours),
        pounce_cell,
        outcome_of(ours, ipopt),
    ]


def listed(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names) or "none"


def print_summary(results: Report) -> None:
    models: Models = results["models"]
    peers: dict[str, str] = results["peers"]
    solved = {
        solver: sum(is_solved(reports[solver]) for reports in models.values())
        for solver in ("Tricycle", "IPOPT")
        if solver in ("Tricycle", *peers)
    }
    print("\nA pair is Tricycle's figure, then IPOPT's. The ratio is to the fastest peer.")
    print("The split is into reading, evaluation, linear algebra and the rest.\n")
    print(f"- Solved of {len(models)}:", ", ".join(f"{k} {n}" for k, n in solved.items()) + ".")
    if "IPOPT" in peers:
        print(f"- Against {peers['IPOPT']}: {ratios_to(['IPOPT'], models)}.")
        print_beside_ipopt(models)
    if "POUNCE" in peers:
        ratios = ratios_to(peers, models)
        print(f"- Against the fastest peer, with {peers['POUNCE']}: {ratios}.")
    print(f"- Slower than a peer: {listed(ratios_to(peers, models).losses())}.")
    print(f"- Solved by a peer and not by Tricycle: {listed(unsolved(peers, models))}.")
    limit = f"{results['limit']:g} s a run"
    if results["our_limit"] != results["limit"]:
        limit += f" ({results['our_limit']:g} s for Tricycle)"
    print(f"- Processor time on one core of {results['machine']}, limited to {limit}.")
    runs = (report for reports in models.values() for report in reports.values())
    warn_if_busy(report for report in runs if is_solved(report))


def print_beside_ipopt(models: Models) -> None:
    """What does not need a finished solve: the time of an iteration, and the memory."""
    iterations, memory = Ratios(), {}
    for name, reports in models.items():
        ours, theirs = reports["Tricycle"], reports["IPOPT"]
        if (our_ms := iteration_ms(ours)) and (their_ms := iteration_ms(theirs)):
            iterations[name] = their_ms / our_ms
        if mebibytes(ours) and mebibytes(theirs):
            memory[name] = ours["peak_memory_bytes"] / theirs["peak_memory_bytes"]
    if iterations:
        print(f"- An iteration, unfinished runs included: {iterations}.")
    if memory:
        most = max(memory, key=memory.__getitem__)
        print(f"- Peak memory is at most {ratio_text(memory[most])} times IPOPT's (`{most}`).")
