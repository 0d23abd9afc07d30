"""The IPOPT of the casadi wheel, as a program that evaluates through the same ASL as tricycle."""

import json
import subprocess
from importlib.util import find_spec
from pathlib import Path

from bench.harness.launch import Report
from bench.peers.foreign import Absent, compile_c

OPTIONS = """\
print_level 0
sb yes
mumps_permuting_scaling 0
mumps_scaling 8
mumps_pivot_order 0
mumps_pivtol 1e-4
"""


class Ipopt:
    def __init__(self, folder: Path) -> None:
        casadi = find_spec("casadi")
        if casadi is None or casadi.origin is None:
            raise Absent("casadi is not installed")
        wheel = Path(casadi.origin).parent
        flags = [f"-I{wheel}/include/coin-or", "-I/usr/include/ampl-netlib-solvers"]
        flags += [f"-L{wheel}", f"-Wl,-rpath,{wheel}", "-lipopt", "-lamplsolver", "-ldl", "-lm"]
        self.program = compile_c("ipopt_asl", folder, flags)
        self.options = folder / "ipopt.opt"
        self.options.write_text(OPTIONS)

    def solve(self, model: Path) -> Report:
        command = [self.program, model, self.options]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode != 0:
            return {"status": "error", "message": f"exit {done.returncode}: {done.stderr[:200]}"}
        report: Report = json.loads(done.stdout.splitlines()[-1])
        return report
