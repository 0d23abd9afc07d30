"""PyNumero's library, of which Pyomo's wheel has only the source."""

import re
import subprocess
from pathlib import Path

from bench.harness.launch import BUILD


def build_pynumero(pyomo: Path, folder: Path) -> None:
    """Compiles it from the package at `pyomo`. Pyomo finds it if `folder` is on the PATH."""
    source = pyomo / "contrib" / "pynumero" / "src"
    cache = (BUILD / "CMakeCache.txt").read_text()
    asl = dict(re.findall(r"^TRICYCLE_ASL_(\w+):\w+=(.*)", cache, re.MULTILINE))
    command = ["c++", "-shared", "-fPIC", "-w", f"-I{asl['INCLUDE_DIR']}"]
    command += [str(source / "AmplInterface.cpp"), asl["LIBRARY"]]
    subprocess.run([*command, "-o", str(folder / "libpynumero_ASL.so")], check=True)
