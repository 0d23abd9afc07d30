"""POUNCE, a port of IPOPT to Rust on the linear solver FERAL, at its defaults on one thread."""

import json
import tempfile
from collections.abc import Sequence
from pathlib import Path

from bench.harness.launch import Report
from bench.harness.process import run_limited
from bench.peers.foreign import folder_of, version_of

STATUSES = {
    "Solve_Succeeded": "optimal",
    "Feasible_Point_Found": "optimal",
    "Solved_To_Acceptable_Level": "acceptable",
    "Infeasible_Problem_Detected": "infeasible",
    "Diverging_Iterates": "diverging",
    "Maximum_Iterations_Exceeded": "iteration_limit",
    "Maximum_CpuTime_Exceeded": "time_limit",
    "Maximum_WallTime_Exceeded": "time_limit",
}


class Pounce:
    def __init__(self) -> None:
        self.name = f"POUNCE {version_of('pounce-solver')} from its wheel"
        # The command `pounce` is a Python script that starts this program.
        self.program = folder_of("pounce") / "bin" / "pounce"

    def solve(self, model: Path, limit: float, options: Sequence[str] = ()) -> Report:
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder) / "report.json"
            words = ["--no-sol", "--no-options-file", "--json-output", str(file), "print_level=0"]
            done = run_limited([self.program, model, *words, *options], limit, grace=0)
            if not file.exists() or done.exit < 0:
                return done.without_report(limit)
            given = json.loads(file.read_text())
        return {
            "status": STATUSES.get(given["solution"]["status_upstream"], "failed"),
            "objective": given["solution"]["objective"],
            "iterations": given["statistics"]["iteration_count"],
            "peak_memory_bytes": done.peak_bytes,
            **done.measures(),
        }
