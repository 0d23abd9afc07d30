"""Builds the block sweeps on BLASFEO, which the program dense_blocks loads."""

import shutil
import subprocess
from pathlib import Path

from bench.harness.launch import BUILD
from bench.peers.foreign import Absent, compile_c

VERSION = "0.1.4.2"
# The builds numbered 300 have the AVX2 kernels. Others are plain C, and several times slower.
PACKAGE = f"libblasfeo={VERSION}=*_300"
PREFIX = BUILD / "bench" / "blasfeo"


def install() -> None:
    if not shutil.which("micromamba"):
        raise Absent(f"micromamba is not there to install {PACKAGE} from conda-forge")
    command = ["micromamba", "create", "--yes", "--quiet", "--no-deps", "--prefix", str(PREFIX)]
    command += ["--override-channels", "--channel", "conda-forge", PACKAGE]
    try:
        subprocess.run(command, capture_output=True, check=True, timeout=300)
    except subprocess.SubprocessError as error:
        raise Absent(f"micromamba could not install {PACKAGE} from conda-forge") from error


def build_sweeps() -> Path:
    """Returns the shared library, which stays in the build folder. Raises Absent."""
    processor = Path("/proc/cpuinfo")
    if not (processor.exists() and "avx2" in processor.read_text()):
        raise Absent("this processor has no AVX2")
    libraries = PREFIX.resolve() / "lib"
    if not (libraries / "libblasfeo.so").exists():
        install()
    flags = ["-shared", "-fPIC", f"-I{PREFIX / 'include'}", f"-L{libraries}"]
    built = compile_c("blasfeo_sweep", [*flags, f"-Wl,-rpath,{libraries}", "-lblasfeo", "-lm"])
    kept = BUILD / "bench" / "blasfeo_sweep.so"
    # Writing over the old file would crash a program that has it loaded.
    kept.unlink(missing_ok=True)
    shutil.copy(built, kept)
    return kept.resolve()
