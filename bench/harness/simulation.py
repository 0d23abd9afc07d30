"""Running bench/simulator's program on a cluster that SimGrid simulates, or on real ranks."""

import json
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from bench.harness.launch import BUILD, Report


@dataclass(frozen=True)
class Network:
    """Every rank has a link of its own to one switch, which is never the bottleneck."""

    # From one rank to another.
    latency_seconds: float
    # What sending a message costs the sender, and receiving it the receiver.
    overhead_seconds: float
    bytes_a_second: float


NETWORKS = {
    "fabric": Network(1e-6, 0.25e-6, 12.5e9),
    "ethernet": Network(20e-6, 2.5e-6, 1.25e9),
    "shared memory": Network(0.3e-6, 0.1e-6, 5e9),
}


def build() -> None:
    """CMake is run again, since SimGrid may have been installed after the last time."""
    for words in ([BUILD], ["--build", BUILD, "--target", "scaling_run", "simulated_run"]):
        subprocess.run(["cmake", *map(str, words)], stdout=subprocess.DEVNULL, check=True)


def result_of(words: list[str]) -> Report:
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise RuntimeError(
            f"{' '.join(words)} exited with {done.returncode}\n{done.stderr[-2000:]}"
        )
    result: Report = json.loads(done.stdout.splitlines()[-1])
    return result


def run_real(ranks: int, arguments: list[str]) -> Report:
    return result_of(["mpirun", "-n", str(ranks), str(BUILD / "bench" / "scaling_run"), *arguments])


def run_simulated(ranks: int, network: Network, arguments: list[str]) -> Report:
    overhead = f"0:{network.overhead_seconds}:0"
    settings = {
        # The program charges for its own computation, and has no global state to copy.
        "smpi/simulate-computation": "no",
        "smpi/privatization": "no",
        "smpi/wtime": "0",
        "smpi/allreduce": "rdb",
        "smpi/allgather": "bruck",
        "smpi/allgatherv": "ompi_bruck",
        "smpi/bcast": "binomial_tree",
        "smpi/barrier": "ompi_bruck",
        "smpi/os": overhead,
        "smpi/ois": overhead,
        "smpi/or": overhead,
        # Short messages leave without waiting for the receiver, as in a real MPI.
        "smpi/async-small-thresh": "8192",
        # This model takes latency and bandwidth as given. The default one is fitted to one network.
        "network/model": "CM02",
        "network/crosstraffic": "0",
        "contexts/stack-size": "1024",
    }
    with tempfile.TemporaryDirectory() as folder:
        platform = Path(folder) / "platform.xml"
        platform.write_text(
            '<?xml version="1.0"?>\n'
            '<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">\n'
            '<platform version="4.1">'
            f'<cluster id="cluster" prefix="host" suffix="" radical="0-{ranks - 1}" speed="1Gf" '
            f'bw="{network.bytes_a_second}Bps" lat="{network.latency_seconds / 2}s"/>'
            "</platform>\n"
        )
        hosts = Path(folder) / "hosts"
        hosts.write_text("".join(f"host{rank}\n" for rank in range(ranks)))
        words = ["smpirun", "-np", str(ranks), "-platform", str(platform), "-hostfile", str(hosts)]
        words += [f"--cfg={name}:{value}" for name, value in settings.items()]
        words += ["--log=root.thres:warning", str(BUILD / "bench" / "libsimulated_run.so")]
        return result_of([*words, *arguments])
