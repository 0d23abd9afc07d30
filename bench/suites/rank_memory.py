"""The peak memory of the fullest rank, above that of a tiny run, on 1 and on more ranks.

The linear system is the KKT matrix of a control problem, with its rows in stage order or with all
variables first. The model is the crane of `write-models`. Ranks may outnumber the cores.
"""

import subprocess
import tempfile
from argparse import ArgumentParser, Namespace
from pathlib import Path

import numpy as np
from scipy import sparse

from bench.harness.launch import BIN, BUILD, fullest_rank
from bench.harness.petsc_binary import write_petsc
from bench.harness.table import Table
from bench.problems.trajectories import crane

STATES = 20
CONTROLS = 5
VARIABLES = STATES + CONTROLS
TINY_STAGES = 16


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--ranks", type=int, default=8)
    parser.add_argument("--stages", type=int, default=8000, help="of the linear system")
    parser.add_argument("--elements", type=int, default=3000, help="of the model")
    parser.add_argument("--only", default="", help="a part of the names of the cases")


def write_inputs(folder: Path, stages: int) -> int:
    """The dynamics are x[k] = A x[k - 1] + B u[k], with a banded A. Returns the order."""
    folder.mkdir()
    own = sparse.hstack([sparse.eye(STATES), sparse.kron(sparse.eye(CONTROLS), np.ones((4, 1)))])
    earlier = sparse.diags([0.2, -0.5, 0.2], [-1, 0, 1], (STATES, VARIABLES))
    jacobian = sparse.kron(sparse.eye(stages), own) + sparse.kron(sparse.eye(stages, k=-1), earlier)
    hessian = sparse.diags(np.random.default_rng(1).uniform(0.5, 2, stages * VARIABLES))
    matrix = sparse.csr_array(sparse.bmat([[hessian, jacobian.T], [jacobian, None]]))
    labels = np.concatenate([np.arange(stages).repeat(rows) for rows in (VARIABLES, STATES)])
    order = np.argsort(labels, kind="stable")
    write_petsc(folder / "variables_first", matrix)
    write_petsc(folder / "in_order", matrix[order][:, order])
    np.savetxt(folder / "labels", labels, fmt="%d")
    return len(labels)


def write_model(path: Path, elements: int) -> int:
    """Returns the number of its variables and constraints."""
    crane(elements).write(str(path))
    with path.open() as lines:
        next(lines)
        return sum(map(int, next(lines).split()[:2]))


def run(arguments: Namespace) -> int:
    subprocess.run(["cmake", "--build", BUILD, "--target", "petsc_solve"], check=True)
    kkt = str(BIN / "tricycle-kkt")
    petsc = str(BUILD / "bench" / "petsc_solve")
    plug_in = ["-dll_append", str(BUILD / "lib" / "libtricycle.so"), "-ksp_type", "preonly"]
    plug_in += ["-pc_type", "cholesky", "-pc_factor_mat_solver_type", "tricycle"]
    cases = {
        "`tricycle-kkt`, rows in stage order": [kkt, "in_order"],
        "`tricycle-kkt`, any order, with labels": [kkt, "variables_first", "--stages", "labels"],
        "`tricycle-kkt`, any order, no labels": [kkt, "variables_first"],
        "Plug-in, rows in stage order": [petsc, "in_order", *plug_in],
        "Plug-in, any order, no labels": [petsc, "variables_first", *plug_in],
        "`tricycle`, a model": [str(BIN / "tricycle-mpi"), "crane.nl"],
    }
    many = arguments.ranks
    table = Table(
        "Case", "Rows", "MiB on 1 rank", f"MiB on the fullest of {many}", "Falls by", "Bytes a row"
    )
    with tempfile.TemporaryDirectory() as name:
        tiny, full = Path(name) / "tiny", Path(name) / "full"
        write_inputs(tiny, TINY_STAGES)
        order = write_inputs(full, arguments.stages)
        for case, command in cases.items():
            if arguments.only not in case:
                continue
            rows = order
            if "crane.nl" in command:
                write_model(tiny / "crane.nl", TINY_STAGES)
                rows = write_model(full / "crane.nl", arguments.elements)
            alone, shared = (
                fullest_rank(ranks, command, full) - fullest_rank(ranks, command, tiny)
                for ranks in (1, many)
            )
            table.row(case, rows, alone / 2**20, shared / 2**20, alone / shared, shared / rows)
    return 0
