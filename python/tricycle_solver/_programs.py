"""Where the library for IPOPT, the executable and the CasADi plug-in were installed."""

import os
import shutil
from importlib import metadata
from pathlib import Path

from ._library import LIBRARIES


def ipopt_library() -> Path:
    """The library that IPOPT 3.14 loads in the place of HSL's. It holds no HSL code."""
    return LIBRARIES / "libtricycle_ipopt.so"


def ipopt_options(prefix: str = "") -> dict[str, str]:
    """The two options that make IPOPT use Tricycle as its linear solver.

    `prefix` goes before each name: CasADi's `nlpsol` and do-mpc want "ipopt.".
    """
    return {f"{prefix}linear_solver": "ma97", f"{prefix}hsllib": str(ipopt_library())}


def executable() -> Path:
    """The program `tricycle`, which solves models from Pyomo, AMPL and JuMP."""
    try:
        files = metadata.files("tricycle-solver") or []
    except metadata.PackageNotFoundError:
        files = []
    # `pip install --target` records a path that it then moves into the target folder.
    places = [Path(file.locate()) for file in files if file.parts[-2:] == ("bin", "tricycle")]
    for place in [*places, LIBRARIES.parents[1] / "bin" / "tricycle"]:
        if place.is_file():
            return place.resolve()
    raise FileNotFoundError("the executable tricycle was not installed with this package")


def put_executable_on_path() -> None:
    """Pyomo looks for solvers on PATH, which lacks ours if the environment was not activated."""
    if shutil.which("tricycle") is not None:
        return
    try:
        folder = executable().parent
    except FileNotFoundError:
        return
    os.environ["PATH"] = os.environ.get("PATH", os.defpath) + os.pathsep + str(folder)


def offer_plugin_to_casadi() -> None:
    """CasADi searches CASADIPATH when a solver is first named, so it need not be imported here."""
    folders = [folder for folder in os.environ.get("CASADIPATH", "").split(os.pathsep) if folder]
    own = str(LIBRARIES / "casadi")
    # A parent process may have put the folder of another installation there.
    os.environ["CASADIPATH"] = os.pathsep.join([own, *(f for f in folders if f != own)])
