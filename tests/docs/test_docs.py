"""The manual's code runs, its tables cover every option, and its links lead somewhere."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(shutil.which("tricycle")).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    """Blocks that start ./dev or pip, or that are meant for a cluster, would build or time things.

    Those that need the Python package are run by the tests of the wheel.
    """
    return [
        pytest.param(code, id=f"{page.stem}-{number}")
        for page in PAGES
        for number, code in enumerate(
            re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.S)
        )
        if not re.search(r"\./dev |^(cmake|sbatch|srun|export|pip) |tricycle_solver", code, re.M)
    ]


def run(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("code", blocks("sh"))
def test_shell_blocks_run(code, tmp_path):
    (tmp_path / "apps").symlink_to(ROOT / "apps")
    (tmp_path / "build").symlink_to(BUILD)
    assert run(["bash", "-euc", code], tmp_path)


@pytest.mark.parametrize("code", blocks("python"))
def test_python_blocks_run(code, tmp_path):
    assert "optimal" in run([sys.executable, "-c", code], tmp_path)


@pytest.mark.parametrize("code", blocks("cpp"))
def test_cpp_blocks_compile_and_run(code, tmp_path):
    cache = (BUILD / "CMakeCache.txt").read_text()
    if "TRICYCLE_SANITIZE:BOOL=ON" in cache:
        pytest.skip("a plain program cannot load a sanitized library")
    petsc = " ".join(re.findall(r"^TRICYCLE_PETSC_(?:CFLAGS|LDFLAGS):\w+=(.*)", cache, re.M))
    (tmp_path / "main.cpp").write_text(code)
    libraries = [
        f"-L{BUILD}/lib",
        f"-Wl,-rpath,{BUILD}/lib",
        "-ltricycle",
        *re.split("[; ]", petsc),
    ]
    run(["mpicxx", "-std=c++20", f"-I{ROOT}/lib/include", "main.cpp", *libraries], tmp_path)
    assert run(["mpirun", "-n", "2", "./a.out"], tmp_path) == ""


def test_every_option_is_in_the_manual(tmp_path):
    for program, page in (("tricycle-kkt", "tricycle-kkt"), ("tricycle-bench", "cluster")):
        flags = set(re.findall(r"^  (--[a-z-]+)", run([program, "--help"], tmp_path), re.M))
        text = (ROOT / "docs" / f"{page}.md").read_text()
        if page == "cluster":
            text += (ROOT / "docs" / "tricycle-kkt.md").read_text()
        assert flags and not {flag for flag in flags if f"`{flag}" not in text}
    names = {line.split()[0] for line in run(["tricycle", "-="], tmp_path).splitlines()}
    text = (ROOT / "docs" / "tricycle.md").read_text()
    assert not {name for name in names if not name.startswith("kkt_") and f"`{name}`" not in text}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
