"""BLASFEO with its AVX2 kernels: for fatrop, and for the sweeps that dense_blocks loads."""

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


def avx2_libraries() -> Path:
    """The folder of libblasfeo.so. Raises Absent."""
    processor = Path("/proc/cpuinfo")
    if not (processor.exists() and "avx2" in processor.read_text()):
        raise Absent("this processor has no AVX2")
    libraries = PREFIX.resolve() / "lib"
    if not (libraries / "libblasfeo.so").exists():
        install()
    return libraries


def in_place_of_the_wheels() -> Path:
    """An empty library that only loads the AVX2 build, and has the name that fatrop asks for."""
    libraries, stand_in = avx2_libraries(), BUILD.resolve() / "bench" / "libblasfeo.so.0"
    if not stand_in.exists():
        flags = [f"-Wl,-soname,{stand_in.name},-rpath,{libraries},--no-as-needed", f"-L{libraries}"]
        command = ["cc", "-shared", "-o", str(stand_in), *flags, "-lblasfeo"]
        subprocess.run(command, check=True)
    return stand_in


def build_sweeps() -> Path:
    """Returns the shared library, which stays in the build folder. Raises Absent."""
    libraries = avx2_libraries()
    flags = ["-shared", "-fPIC", f"-I{PREFIX / 'include'}", f"-L{libraries}"]
    built = compile_c("blasfeo_sweep", [*flags, f"-Wl,-rpath,{libraries}", "-lblasfeo", "-lm"])
    kept = BUILD / "bench" / "blasfeo_sweep.so"
    # Writing over the old file would crash a program that has it loaded.
    kept.unlink(missing_ok=True)
    shutil.copy(built, kept)
    return kept.resolve()
