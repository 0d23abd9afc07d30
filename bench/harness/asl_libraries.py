"""Libraries that Pyomo and IDAES load but their wheels lack, compiled against the build's ASL.

Pyomo finds each if its `folder` is on the PATH.
"""

import re
import subprocess
from pathlib import Path

from bench.harness.launch import BUILD


def compile_library(compiler: str, source: Path, library: Path) -> None:
    cache = (BUILD / "CMakeCache.txt").read_text()
    asl = dict(re.findall(r"^TRICYCLE_ASL_(\w+):\w+=(.*)", cache, re.MULTILINE))
    flags = ["-shared", "-fPIC", "-w", f"-I{asl['INCLUDE_DIR']}"]
    subprocess.run([compiler, *flags, source, asl["LIBRARY"], "-lm", "-o", library], check=True)


def build_pynumero(pyomo: Path, folder: Path) -> None:
    """PyNumero, from the source that comes with the package at `pyomo`."""
    source = pyomo / "contrib" / "pynumero" / "src" / "AmplInterface.cpp"
    compile_library("c++", source, folder / "libpynumero_ASL.so")


def build_cube_root(folder: Path) -> None:
    """Our stand-in for the library in which IDAES looks for the imported function cbrt."""
    compile_library("cc", Path(__file__).with_name("cube_root.c"), folder / "functions.so")
