"""Two hosts on this machine: network namespaces, joined by one link and to nothing else."""

import contextlib
import json
import os
import signal
import subprocess
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

# The range that is set aside for benchmarks. These addresses exist only inside the namespaces.
NETWORK = "198.18.0.0/30"
ADDRESSES = ["198.18.0.1", "198.18.0.2"]
LINK = "wire"


def ip(*words: str) -> str:
    return subprocess.run(["ip", *words], capture_output=True, text=True, check=True).stdout


@dataclass(frozen=True)
class Hosts:
    names: list[str]
    # What Open MPI runs in place of ssh to start a process on the second host.
    agent: Path

    def mpirun(self, command: Sequence[str | Path]) -> list[str]:
        """The words that start one rank on each host, with TCP as their only way to talk."""
        settings = {
            "plm_rsh_agent": str(self.agent),
            "pml": "ob1",
            "btl": "tcp,self",
            "btl_tcp_if_include": NETWORK,
            "oob_tcp_if_include": NETWORK,
        }
        words = ["ip", "netns", "exec", self.names[0], "mpirun", "--bind-to", "none"]
        for name, value in settings.items():
            words += ["--mca", name, value]
        return [*words, "--host", ",".join(ADDRESSES), "-n", "2", *map(str, command)]

    def bytes_on_link(self) -> int:
        (link,) = json.loads(ip("-n", self.names[0], "-json", "-stats", "link", "show", LINK))
        return int(link["stats64"]["rx"]["bytes"] + link["stats64"]["tx"]["bytes"])

    def processes(self, host: int, program: Path | None = None) -> list[int]:
        """Those in the host's namespace, or only those that run the given program."""
        found = []
        for pid in map(int, ip("netns", "pids", self.names[host]).split()):
            with contextlib.suppress(OSError):
                if program is None or Path(f"/proc/{pid}/exe").samefile(program):
                    found.append(pid)
        return found


@contextlib.contextmanager
def two_hosts(folder: Path) -> Iterator[Hosts]:
    """Needs root. Afterwards the namespaces are gone, with whatever still ran in them."""
    hosts = Hosts([f"tricycle-{os.getpid()}-{side}" for side in "ab"], folder / "agent")
    first, second = hosts.names
    # Open MPI tells hosts apart by their names, so the second gets its own.
    hosts.agent.write_text(
        "#!/bin/sh\nshift\n"
        f'exec ip netns exec {second} unshare --uts sh -c "hostname {second}; $*"\n'
    )
    hosts.agent.chmod(0o700)

    def remove(host: int) -> None:
        for pid in hosts.processes(host):
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        ip("netns", "delete", hosts.names[host])

    with contextlib.ExitStack() as cleanup:
        for host, name in enumerate(hosts.names):
            ip("netns", "add", name)
            cleanup.callback(remove, host)
        ip("-n", first, "link", "add", LINK, "type", "veth", "peer", "name", LINK, "netns", second)
        for name, address in zip(hosts.names, ADDRESSES, strict=True):
            ip("-n", name, "address", "add", f"{address}/30", "dev", LINK)
            for link in ("lo", LINK):
                ip("-n", name, "link", "set", link, "up")
        yield hosts
