"""fatrop on the NMPC of a CSTR (thesis 5.7.3): the model nmpc_cstr_N, in fatrop's stage form.

A stage's controls are the two inputs and the twelve states at its Radau points. The derivatives,
which are variables in the .nl file, are substituted, so fatrop gets the smaller problem.
"""

from time import perf_counter
from typing import Any

import numpy as np

from bench.harness.launch import Report
from bench.peers.foreign import Absent

Values = dict[str, list[float]]

HOURS = 0.005
# The states are c_A, c_B and the temperatures of reactor and jacket; the inputs, feed and cooling.
STATE: Values = {
    "x0": [0.8, 0.5, 134.14, 134.0],
    "lbx": [0.1, 0.1, 50, 50],
    "ubx": [5, 5, 180, 180],
}
INPUT: Values = {"x0": [20, -1000], "lbx": [5, -8500], "ubx": [100, 0]}


def rates(casadi: Any, z: Any, u: Any) -> Any:
    a, b, reactor, jacket = casadi.vertsplit(z)
    main = 1.287e12 * casadi.exp(-9758.3 / (reactor + 273.15))
    side = 9.043e9 * casadi.exp(-8560 / (reactor + 273.15)) * a**2
    heat = 4.2 * main * a - 11 * main * b - 41.85 * side
    capacity = 0.9342 * 3.01
    return casadi.vertcat(
        u[0] * (5.1 - a) - main * a - side,
        -u[0] * b + main * (a - b),
        u[0] * (130 - reactor) + (86.688 * (jacket - reactor) - heat) / capacity,
        0.1 * u[1] + 86.688 * (reactor - jacket),
    )


def radau_matrix() -> Any:
    points = np.array([(4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1])[:, None]
    powers = np.arange(1, 4)
    return (points**powers / powers) @ np.linalg.inv(points ** (powers - 1))


def solve_cstr(elements: int, rounds: int) -> Report:
    try:
        import casadi
    except ImportError as error:
        raise Absent("casadi is not installed") from error
    weights = casadi.DM(HOURS * radau_matrix().T)
    state = casadi.SX.sym("s", 4)
    variables, rows, cost = [state], [], casadi.SX(0)
    data = {key: list(STATE["x0"]) for key in STATE}
    for element in range(elements):
        u, z, following = casadi.SX.sym("u", 2), casadi.SX.sym("z", 4, 3), casadi.SX.sym("s", 4)
        slopes = casadi.horzcat(*(rates(casadi, z[:, j], u) for j in range(3)))
        collocation = z - casadi.repmat(state, 1, 3) - slopes @ weights
        rows += [following - z[:, 2], casadi.vec(collocation)]
        variables += [u, casadi.vec(z), following]
        for key, values in data.items():
            values += [*INPUT[key], *STATE[key] * 4]
        target = 0.7 if (element + 1) // 20 % 2 else 0.9
        cost += 100 * (z[1, 2] - target) ** 2 + 1e-4 * (u[0] - 20) ** 2 + 1e-8 * (u[1] + 1000) ** 2
        state = following
    problem = {"x": casadi.vertcat(*variables), "f": cost, "g": casadi.vertcat(*rows)}
    options: dict[str, Any] = {
        "structure_detection": "auto",
        "equality": [True] * (16 * elements),
        "print_time": False,
        "fatrop": {"print_level": 0, "tol": 1e-8, "mu_init": 0.1},
    }
    solver = casadi.nlpsol("cstr", "fatrop", problem, options)

    def once() -> Report:
        start = perf_counter()
        solution = solver(**data, lbg=0, ubg=0)
        wall, stats = perf_counter() - start, solver.stats()
        # fatrop's own clocks leave casadi's copying out of its solver time.
        own = stats["fatrop"]
        evaluation = sum(own[k] for k in own if k.startswith("eval_") and k.endswith("_time"))
        return {
            "status": "optimal" if stats["success"] else "failed",
            "message": stats["unified_return_status"],
            "objective": float(solution["f"]),
            "iterations": own["iterations_count"],
            "seconds": {"total": own["time_total"], "read": 0.0, "evaluation": evaluation},
            "wall": wall,
        }

    return min((once() for _ in range(rounds)), key=lambda report: report["wall"])
