"""Fetches the internal headers of CasADi, which its wheel lacks, from its source package.

Usage: casadi_headers.py FOLDER [RELEASE ...]

Each release gets a folder of its own in FOLDER, unless it is there already. With none named, it
fetches all that the plug-in supports. The word `installed` names the one in this Python.
"""

import subprocess
import sys
import tarfile
import tempfile
from importlib import metadata
from pathlib import Path

RELEASES = ["3.7.0", "3.7.1", "3.7.2", "3.8.0", "3.8.1", "3.8.2"]


def fetch(release: str, folder: Path) -> None:
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        download = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps"]
        download += ["--disable-pip-version-check", "--no-binary", "casadi", "--dest", scratch]
        subprocess.run([*download, f"casadi=={release}"], check=True)
        headers = Path(scratch, "headers")
        with tarfile.open(next(Path(scratch).glob("*.tar.gz"))) as archive:
            for member in archive:
                name = member.name.partition("/")[2]
                is_header = name.startswith("casadi/core/") and name.endswith((".hpp", ".h"))
                if not (is_header or name == "LICENSE.txt") or ".." in name:
                    continue
                if content := archive.extractfile(member):
                    (headers / name).parent.mkdir(parents=True, exist_ok=True)
                    (headers / name).write_bytes(content.read())

        # CasADi's own build generates these two.
        parts = zip(["MAJOR", "MINOR", "PATCH"], release.split("."), strict=True)
        config = "".join(f"#define CASADI_{part}_VERSION {number}\n" for part, number in parts)
        config += '#define CASADI_SHARED_LIBRARY_PREFIX "lib"\n'
        config += '#define CASADI_SHARED_LIBRARY_SUFFIX ".so"\n'
        (headers / "casadi/config.h").write_text(config)
        export = '#define CASADI_EXPORT __attribute__((visibility("default")))\n'
        (headers / "casadi/core/casadi_export.h").write_text(export)
        headers.rename(folder / release)


def main(arguments: list[str]) -> None:
    if not arguments:
        sys.exit(__doc__)
    folder = Path(arguments[0])
    folder.mkdir(parents=True, exist_ok=True)
    for word in arguments[1:] or RELEASES:
        release = metadata.version("casadi") if word == "installed" else word
        if release not in RELEASES:
            sys.exit(f"CasADi {release} is not among the supported releases: {' '.join(RELEASES)}")
        if not (folder / release).exists():
            print(f"Fetching the headers of CasADi {release}", flush=True)
            fetch(release, folder)


if __name__ == "__main__":
    main(sys.argv[1:])
