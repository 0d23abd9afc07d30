"""Copies the licence of each library that a wheel carries, or that is compiled into it.

Usage: licences.py OUTPUT_FOLDER OWN_FOLDER FILE ...

Each FILE is a library or a header. Its licence is the file in OWN_FOLDER that is named like it up
to the first dot, or else that of the conda, Debian or RPM package that it came from. If one has no
licence, this fails, and with it the build.
"""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

# The files of a licence, by their names in the wheel.
Texts = dict[str, Path]


def output_of(*command: str | Path) -> list[str]:
    if shutil.which(command[0]) is None:
        return []
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    return done.stdout.splitlines() if done.returncode == 0 else []


def from_conda(file: Path) -> Texts:
    for prefix in file.parents:
        for path in prefix.glob("conda-meta/*.json"):
            record = json.loads(path.read_text())
            if str(file.relative_to(prefix)) in record.get("files", []):
                folder = Path(record["extracted_package_dir"], "info/licenses")
                texts = [text for text in folder.rglob("*") if text.is_file()]
                return {f"{record['name']}/{text.relative_to(folder)}": text for text in texts}
    return {}


def from_debian(file: Path) -> Texts:
    """Its copyright file only names the common licences, so those go with it."""
    # Some packages still list under /lib what now lies in /usr/lib.
    owners = output_of("dpkg", "-S", file) or output_of(
        "dpkg", "-S", str(file).removeprefix("/usr")
    )
    package = owners[0].partition(":")[0] if owners else ""
    notice = Path("/usr/share/doc", package, "copyright")
    if not notice.is_file():
        return {}
    named = re.findall(r"/usr/share/common-licenses/[\w.-]*\w", notice.read_text(errors="replace"))
    return {package: notice} | {Path(path).name: Path(path) for path in named}


def from_rpm(file: Path) -> Texts:
    texts = map(Path, output_of("rpm", "--query", "--licensefiles", "--file", file))
    return {f"{text.parent.name}/{text.name}": text for text in texts if text.is_file()}


def main(output: Path, own: str, files: list[Path]) -> None:
    texts: Texts = {}
    for given in files:
        file, name = given.resolve(), given.name.partition(".")[0]
        supplied = {name: Path(own, name)} if own and Path(own, name).is_file() else {}
        found = supplied or from_conda(file) or from_debian(file) or from_rpm(file)
        if not found or not all(text.is_file() for text in found.values()):
            sys.exit(
                f"The licence of {given} was not found. Put it in a file named {name}, and set the "
                "CMake variable TRICYCLE_LICENCES to its folder."
            )
        texts |= found

    # METIS's notice only points to the Apache licence, which asks for a copy of itself.
    whole = " ".join(" ".join(text.read_text(errors="replace").split()) for text in texts.values())
    if (
        "Apache License" in whole
        and "END OF TERMS AND CONDITIONS"
        not in whole.partition("TERMS AND CONDITIONS FOR USE, REPRODUCTION, AND DISTRIBUTION")[2]
    ):
        sys.exit("A library is under the Apache licence, but the text of that was not found.")
    for name, text in texts.items():
        (output / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(text, output / name)


if __name__ == "__main__":
    if len(sys.argv) < 4:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), sys.argv[2], [Path(word) for word in sys.argv[3:]])
