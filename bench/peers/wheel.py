"""The casadi wheel, which carries IPOPT and a serial MUMPS with their headers."""

import re

from bench.peers.foreign import Absent, folder_of, version_of


def wheel_name() -> str:
    return f"the casadi {version_of('casadi')} wheel"


def wheel_flags() -> list[str]:
    """What a C compiler needs to find the wheel's headers and libraries."""
    wheel = folder_of("casadi")
    headers = wheel / "include" / "coin-or"
    return [f"-I{headers}", f"-I{headers}/mumps", f"-L{wheel}", f"-Wl,-rpath,{wheel}"]


def defined_in(header: str, macro: str) -> str:
    path = folder_of("casadi") / "include" / "coin-or" / header
    found = re.search(rf'#define {macro} "(.*)"', path.read_text()) if path.exists() else None
    if found is None:
        raise Absent(f"{wheel_name()} has no {header} that defines {macro}")
    return found[1]


def mumps_version() -> str:
    return defined_in("mumps/dmumps_c.h", "MUMPS_VERSION")


def ipopt_version() -> str:
    return defined_in("IpoptConfig.h", "IPOPT_VERSION")
