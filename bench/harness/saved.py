"""Results that are kept in files, so that a peer need not be run or tuned again."""

import json
import platform
import re
import sys
import zlib
from argparse import ArgumentParser
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from bench.harness.launch import Report


def processor_name() -> str:
    listing = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", listing.read_text()) if listing.exists() else None
    return found[1] if found else platform.machine()


def fingerprint(path: Path) -> str:
    return f"{zlib.crc32(path.read_bytes()):08x}"


def write_json(path: Path, content: Any) -> None:
    """An interrupted run leaves the old file whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{path.name}.part")
    draft.write_text(json.dumps(content, indent=1))
    draft.replace(path)


def warn_if_busy(reports: Iterable[Report], bullet: str = "- ") -> None:
    """Says so if the runs had to wait for a core, since that inflates even their processor time."""
    waits = [report["whole"] / report["processor"] for report in reports if "whole" in report]
    if sum(wait > 1.25 for wait in waits) > len(waits) / 4:
        print(f"{bullet}Runs were timed on a busy machine, which can double their processor time.")


def add_saving_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--save", type=Path, help="a JSON file for all results, as `plot` reads")
    parser.add_argument(
        "--peer-file", type=Path, help="a JSON file of the peers' results; missing ones are added"
    )
    parser.add_argument(
        "--retime", action="store_true", help="time saved peers again, at their saved settings"
    )
    parser.add_argument("--peers-only", action="store_true", help="just fill the peer file")


class PeerFile:
    """The peers' results by name, each with the conditions under which it was measured."""

    def __init__(self, path: Path | None, retime: bool) -> None:
        self.path, self.retime = path, retime
        self.entries: dict[str, Report] = self.read()

    def read(self) -> dict[str, Report]:
        return json.loads(self.path.read_text()) if self.path and self.path.exists() else {}

    def result(
        self, name: str, conditions: Report, measure: Callable[[Report | None], Report]
    ) -> Report:
        """The saved result, unless its conditions or its processor differ from today's.

        `measure` makes a new one. It is given the saved result when that is only to be timed again.
        """
        conditions = {**conditions, "machine": processor_name()}
        saved = self.entries.get(name)
        if saved and saved["conditions"] != conditions:
            print(f"{name} was saved under other conditions, and is run again.", file=sys.stderr)
            saved = None
        if saved and not self.retime:
            return saved
        result = {**measure(saved), "conditions": conditions}
        # Reading again keeps what another run has added to the file in the meantime.
        self.entries = {**self.entries, **self.read(), name: result}
        if self.path:
            write_json(self.path, self.entries)
        return result
