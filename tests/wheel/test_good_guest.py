"""METIS, which orders a large cube, leaves the signals and the `rand` of its host alone."""

import ctypes
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from matrices import cube
from test_entry_points import error_on
from tricycle_solver import Solver

LIBC = ctypes.CDLL(None)
# The two libraries share one METIS, so each must pass the other's calls on.
ANALYSES = pytest.mark.parametrize("analyse", [Solver, error_on])


def draws(count):
    return [LIBC.rand() for _ in range(count)]


@ANALYSES
def test_the_hosts_rand_goes_on_undisturbed_during_an_analysis(analyse):
    matrix, drawn = cube(22), []
    LIBC.srand(7)
    with ThreadPoolExecutor(1) as pool:
        work = pool.submit(analyse, matrix)
        while not work.done():
            drawn += draws(10)
        work.result()
    LIBC.srand(7)
    assert drawn == draws(len(drawn))


def test_sigterm_during_an_analysis_reaches_the_hosts_handler():
    program = """
import signal, time
from concurrent.futures import ThreadPoolExecutor
from test_good_guest import Solver, cube, error_on
caught = []
signal.signal(signal.SIGTERM, lambda *_: caught.append(1))
with ThreadPoolExecutor(1) as pool:
    work, sent = pool.submit(lambda: [Solver(cube(22)), error_on(cube(22))]), 0
    while not work.done():
        signal.raise_signal(signal.SIGTERM)
        sent += 1
        time.sleep(0.001)
assert len(caught) == sent and work.result()[1] < 1e-10
"""
    subprocess.run([sys.executable, "-c", program], cwd=Path(__file__).parent, check=True)


def test_the_hosts_own_calls_of_the_same_metis_still_reach_the_real_rand():
    Solver(cube(20))
    error_on(cube(20))
    paths = re.findall(r"/\S*/libmetis\.so\S*", Path("/proc/self/maps").read_text())
    graph = cube(8)
    graph.setdiag(0)
    graph.eliminate_zeros()
    size = graph.shape[0]
    arrays = [np.array(a, np.int32) for a in ([size], graph.indptr, graph.indices)]
    orders = [np.zeros(size, np.int32) for _ in range(2)]
    LIBC.srand(7)
    expected = draws(5)
    LIBC.srand(7)
    given = [*(a.ctypes for a in arrays), None, None, *(a.ctypes for a in orders)]
    assert ctypes.CDLL(paths[0]).METIS_NodeND(*given) == 1
    assert sorted(orders[0]) == list(range(size)) and draws(5) != expected
