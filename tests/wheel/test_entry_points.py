"""The library for IPOPT, called as IPOPT calls it, in the conditions that its hosts provide."""

import _ctypes
import ctypes
import os
import struct
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sparse
from matrices import cube, kkt, negatives, with_last_row_twice
from tricycle_solver import ipopt_library

ROUTINES = "default_control analyse factor factor_solve solve finalise free_akeep"
# Byte offsets in the records that IPOPT is compiled with.
FIRST_INDEX, ACTION, THRESHOLD = 0, 4, 48
FLAG, RANK, DELAYS, NEGATIVES = 0, 16, 36, 56


def address(array):
    return ctypes.c_void_p(array.ctypes.data)


class Host:
    def __init__(self):
        self.library = ctypes.CDLL(str(ipopt_library()))
        self.control, self.info = (ctypes.create_string_buffer(size) for size in (216, 176))
        self.handles = ctypes.pointer(ctypes.c_void_p()), ctypes.pointer(ctypes.c_void_p())
        self.library.ma97_default_control_d(self.control)
        struct.pack_into("i", self.control, FIRST_INDEX, 1)
        struct.pack_into("i", self.control, ACTION, 0)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.library.ma97_finalise_d(*self.handles)
        _ctypes.dlclose(self.library._handle)

    def read(self, offset):
        return struct.unpack_from("i", self.info, offset)[0]

    def factor(self, matrix, threshold=1e-8):
        lower = sparse.tril(matrix, format="csc")
        starts, rows = ((a + 1).astype(np.int32) for a in (lower.indptr, lower.indices))
        pattern, records = (address(starts), address(rows)), (self.control, self.info, None)
        struct.pack_into("d", self.control, THRESHOLD, threshold)
        self.library.ma97_analyse_d(0, lower.shape[0], *pattern, None, self.handles[0], *records)
        self.library.ma97_factor_d(4, *pattern, address(lower.data), *self.handles, *records)
        return self.read(FLAG)

    def solve(self, b):
        x = np.array(b, order="F")
        records = (*self.handles, self.control, self.info)
        self.library.ma97_solve_d(0, x.size // len(x), address(x), len(x), *records)
        return x

    def error(self, matrix):
        x = np.random.default_rng(0).normal(size=(matrix.shape[0], 2))
        return np.abs(self.solve(matrix @ x) - x).max()


def error_on(matrix):
    with Host() as host:
        assert host.factor(matrix) == 0
        return host.error(matrix)


def test_only_the_entry_points_are_exported():
    listing = subprocess.check_output(["nm", "-D", "--defined-only", ipopt_library()], text=True)
    names = {line.split()[-1] for line in listing.splitlines()}
    assert names == {f"ma97_{name}_d" for name in ROUTINES.split()}


def test_a_long_run_has_the_right_inertia_throughout():
    """Along the way, the library finds the stages and orders the rows again."""
    matrices = [kkt(100, seed) for seed in range(3)]
    expected = [negatives(matrix) for matrix in matrices]
    with Host() as host:
        for step in range(100):
            assert host.factor(matrices[step % 3]) == 0
            assert host.error(matrices[step % 3]) < 1e-5
            assert host.read(NEGATIVES) == expected[step % 3]


def test_singular_and_undefined_matrices_and_then_a_sound_one():
    with Host() as host:
        assert host.factor(with_last_row_twice(kkt(20))) == -7
        assert host.read(RANK) == 140
        assert host.factor(kkt(20) * np.nan) == -7
        assert host.factor(kkt(20)) == 0 and host.error(kkt(20)) < 1e-8


def test_a_higher_threshold_gives_more_accuracy():
    """The pivots were planned for a large diagonal, which then becomes tiny."""
    entries = np.random.default_rng(0).normal(size=(12, 12))
    entries = np.triu(entries, 1) + np.triu(entries, 1).T
    sound, hard = (
        sparse.block_diag([entries + size * np.eye(12)] * 32, format="csr") for size in (20, 3e-7)
    )
    with Host() as host:
        host.factor(sound)
        host.factor(hard)
        rough = host.error(hard)
        host.factor(hard, threshold=1e-4)
        assert host.error(hard) < min(1e-11, rough / 100)


def test_misuse_is_refused_with_a_reason(capfd):
    with Host() as host:
        host.solve(np.ones(3))
        assert host.read(FLAG) < 0
    assert "before a successful factorization" in capfd.readouterr().err


def test_several_threads_open_use_and_close_it_at_once():
    with ThreadPoolExecutor(4) as pool:
        assert max(pool.map(error_on, [cube(14), kkt(200)] * 4)) < 1e-7


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_uses_the_factors_and_makes_more():
    with Host() as host:
        host.factor(cube(14))
        child = os.fork()
        if child == 0:
            try:
                os._exit(int(max(host.error(cube(14)), error_on(cube(14))) > 1e-10))
            finally:
                os._exit(2)
        assert os.waitpid(child, 0)[1] == 0


def test_the_hosts_own_mpi_blas_and_metis_are_never_called(tmp_path):
    names = "MPI_Init MPI_Initialized MPI_Comm_rank dgemm_ dtrsm_ METIS_NodeND gk_malloc"
    source = "#include <stdlib.h>\n" + "".join(
        f"void {n}() {{ abort(); }}\n" for n in names.split()
    )
    (tmp_path / "host.c").write_text(source)
    subprocess.run(["cc", "-shared", "-fPIC", "host.c", "-o", "host.so"], cwd=tmp_path, check=True)
    program = f"""
import ctypes, test_entry_points as t
ctypes.CDLL("{tmp_path}/host.so", ctypes.RTLD_GLOBAL)
assert t.error_on(t.cube(20)) < 1e-10
assert "libmetis" in open("/proc/self/maps").read()
"""
    subprocess.run([sys.executable, "-c", program], cwd=Path(__file__).parent, check=True)


def test_the_environment_gives_the_number_of_threads(monkeypatch, capfd):
    monkeypatch.setenv("TRICYCLE_THREADS", "2")
    before = set(os.listdir("/proc/self/task"))
    with Host() as host:
        assert host.factor(cube(16)) == 0 and host.error(cube(16)) < 1e-10
        workers = set(os.listdir("/proc/self/task")) - before
        assert len(workers) == min(len(os.sched_getaffinity(0)), 2) - 1
    monkeypatch.setenv("TRICYCLE_THREADS", "many")
    with Host() as host:
        assert host.factor(cube(4)) < 0
    assert "TRICYCLE_THREADS" in capfd.readouterr().err


class Heap(ctypes.Structure):
    """glibc's mallinfo."""

    _fields_ = (("counts", ctypes.c_int * 10),)


def megabytes_in_use():
    mallinfo = ctypes.CDLL(None).mallinfo
    mallinfo.restype = Heap
    counts = mallinfo().counts
    mapped, allocated = counts[4], counts[7]
    return (mapped + allocated) / 2**20


def test_a_later_run_takes_over_the_analysis_but_not_the_factors(capfd):
    first, second = kkt(333, seed=1), kkt(333, seed=2)
    start = megabytes_in_use()
    with Host() as host:
        host.factor(first)
    kept = megabytes_in_use()
    with Host() as host, Host() as rival:
        host.solve(np.ones(first.shape[0]))
        assert "before a successful factorization" in capfd.readouterr().err
        assert host.factor(second) == 0
        reused = megabytes_in_use()
        assert rival.factor(first) == 0
        assert reused - max(kept, start) < (megabytes_in_use() - reused) / 2
        assert host.read(NEGATIVES) == negatives(second)
        assert max(host.error(second), rival.error(first)) < 1e-5


def test_the_analyses_that_are_kept_take_bounded_memory():
    start = megabytes_in_use()
    for order in range(80000, 80008):  # Each takes 25 MiB.
        with Host() as host:
            assert host.factor(sparse.eye(order, format="csr")) == 0
    assert megabytes_in_use() - start < 128
