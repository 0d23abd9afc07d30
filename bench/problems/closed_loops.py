"""Five controllers and an estimator in CasADi, each solved again at every sample.

Variables and constraints come stage by stage with the dynamics first, as fatrop demands.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Any

import casadi as ca
import numpy as np

from bench.peers.fatrop import HOURS, INPUT, STATE, radau_matrix, rates

Array = Any
Limits = tuple[Sequence[float], Sequence[float]]


@dataclass
class Loop:
    problem: dict[str, Any]
    first: dict[str, Array]  # The arguments of the first solve.
    # For each variable and each constraint, the one of the last solution that it starts from.
    variable_shift: list[int]
    row_shift: list[int]
    # The next parameters, from the last solution, the last parameters and a source of noise.
    advance: Callable[[Array, Array, np.random.Generator], Array]
    # For each kind of solver, the functions that CasADi has made for it.
    derivatives: dict[str, dict[str, Any]] = field(default_factory=dict)


def shift(size: int, stage: int) -> list[int]:
    """Each item takes the value of the next stage's, and the last stage is repeated."""
    return [*range(stage, size), *range(size - stage, size)]


def runge_kutta(slope: Callable[[Any], Any], x: Any, step: float) -> Any:
    a = slope(x)
    b = slope(x + step / 2 * a)
    c = slope(x + step / 2 * b)
    return x + step / 6 * (a + 2 * b + 2 * c + slope(x + step * c))


def controller(
    stage: Callable[[Any, Any], tuple[Any, Any, Any]],
    start: Sequence[float],
    guess: Sequence[float],
    horizon: int,
    inputs: Limits,
    noise: float,
    states: Limits | None = None,
    path: Limits = ((), ()),
    last_cost: Callable[[Any], Any] = lambda _: 0,
) -> Loop:
    """`stage` gives the next state, the cost and the path constraints. The plant is the model."""
    n, m = len(start), len(guess)
    x, u = ca.SX.sym("x", n), ca.SX.sym("u", m)
    step = ca.Function("step", [x, u], list(stage(x, u)))
    xs, us, p = ca.SX.sym("x", n, horizon + 1), ca.SX.sym("u", m, horizon), ca.SX.sym("p", n)
    rows, cost = [], last_cost(xs[:, -1])
    limits: dict[str, list[float]] = {key: [] for key in ("lbx", "ubx", "lbg", "ubg")}
    free = ([-inf] * n, [inf] * n)
    for k in range(horizon):
        following, stage_cost, constraints = step(xs[:, k], us[:, k])
        rows += [xs[:, k + 1] - following, *([xs[:, 0] - p] if k == 0 else []), constraints]
        cost += stage_cost
        for side, name in enumerate(("lb", "ub")):
            limits[f"{name}x"] += [*(states if states and k > 0 else free)[side], *inputs[side]]
            limits[f"{name}g"] += [0] * (2 * n if k == 0 else n) + list(path[side])
    limits["lbx"] += (states or free)[0]
    limits["ubx"] += (states or free)[1]
    variables = ca.vertcat(ca.vec(ca.vertcat(xs[:, :-1], us)), xs[:, -1])
    # The rows of the starting state follow the first dynamics, whose place they then take.
    width = n + len(path[0])
    later = [row + n for row in shift(horizon * width, width)]
    return Loop(
        {"x": variables, "p": p, "f": cost, "g": ca.vertcat(*rows)},
        {**limits, "x0": np.r_[np.tile([*start, *guess], horizon), start], "p": np.array(start)},
        shift(variables.numel(), n + m),
        [*later[:n], *range(n), *later[n:]],
        lambda solution, _, random: solution[n + m : 2 * n + m] + noise * random.normal(size=n),
    )


def cart_pole() -> Loop:
    def slope(x: Any, force: Any) -> Any:
        sine, cosine, spin = ca.sin(x[1]), ca.cos(x[1]), x[3]
        push = (force + 0.1 * sine * (9.81 * cosine - 0.8 * spin**2)) / (1 + 0.1 * sine**2)
        return ca.vertcat(x[2], spin, push, (push * cosine + 9.81 * sine) / 0.8)

    def cost(x: Any) -> Any:
        return ca.dot(ca.DM([10, 10, 0.1, 0.1]), x**2)

    def stage(x: Any, u: Any) -> tuple[Any, Any, Any]:
        return runge_kutta(lambda y: slope(y, u), x, 0.05), cost(x) + 0.02 * u**2, ca.SX(0, 1)

    limits = ([-15.0], [15.0])
    return controller(
        stage, [1, 0.5, 0, 0], [0], 20, limits, 0.01, last_cost=lambda x: 10 * cost(x)
    )


def quadrotor() -> Loop:
    """The state is the place, the attitude as a quaternion, the velocity and the rates of turn."""
    hover, inertia = 9.81 / 4, ca.DM([0.01, 0.01, 0.02])
    rest = [0, 0, 0, 1, *[0] * 9]

    def slope(x: Any, u: Any) -> Any:
        w, axis, spin = x[3], x[4:7], x[10:]
        up = ca.vertcat(0, 0, 1)
        thrust = up + 2 * ca.cross(axis, ca.cross(axis, up) + w * up)
        torque = ca.vertcat(0.2 * (u[1] - u[3]), 0.2 * (u[2] - u[0]), 0.02 * ca.dot(u, [1, -1] * 2))
        turn = ca.vertcat(-ca.dot(axis, spin), w * spin + ca.cross(axis, spin)) / 2
        spin_up = (torque - ca.cross(spin, inertia * spin)) / inertia
        return ca.vertcat(x[7:10], turn, ca.sum1(u) * thrust - 9.81 * up, spin_up)

    def cost(x: Any) -> Any:
        return ca.dot(ca.DM([10] * 3 + [5] * 4 + [1] * 3 + [0.1] * 3), (x - rest) ** 2)

    def stage(x: Any, u: Any) -> tuple[Any, Any, Any]:
        following = runge_kutta(lambda y: slope(y, u), x, 0.04)
        return following, cost(x) + 0.5 * ca.sumsqr(u - hover), ca.SX(0, 1)

    start, limits = [1.5, -1, 1, *rest[3:]], ([0.0] * 4, [4.0] * 4)
    return controller(
        stage, start, [hover] * 4, 40, limits, 0.003, last_cost=lambda x: 10 * cost(x)
    )


def chain_of_masses() -> Loop:
    """Seven masses hang on springs between a wall and an end whose velocity is the control."""
    masses = 7

    def slope(x: Any, u: Any) -> Any:
        places = ca.horzcat(ca.DM.zeros(3), ca.reshape(x[: 3 * masses + 3], 3, masses + 1))
        links = ca.horzsplit(ca.diff(places, 1, 1))
        forces = ca.horzcat(*((1 - 0.033 / ca.norm_2(link)) * link for link in links))
        pull = ca.diff(forces, 1, 1) / 0.033 - ca.repmat(ca.DM([0, 0, 9.81]), 1, masses)
        return ca.vertcat(x[3 * masses + 3 :], u, ca.vec(pull))

    def stage(x: Any, u: Any) -> tuple[Any, Any, Any]:
        end, speeds = x[3 * masses : 3 * masses + 3], x[3 * masses + 3 :]
        cost = 25 * ca.sumsqr(end - [1.5, 0, 0]) + ca.sumsqr(speeds) + 0.05 * ca.sumsqr(u)
        return runge_kutta(lambda y: slope(y, u), x, 0.1), cost, ca.SX(0, 1)

    k = np.arange(1, masses + 2)
    hanging = np.c_[k / 8, k / 16, -0.17 * k * (8 - k)]
    start = [*hanging.flat, *[0.0] * (3 * masses)]
    return controller(stage, start, [0] * 3, 30, ([-1.0] * 3, [1.0] * 3), 0.002)


def reactor() -> Loop:
    """Radau collocation. A stage's controls are the two inputs and the states at three points."""
    weights = ca.DM(HOURS * radau_matrix().T)

    def stage(x: Any, u: Any) -> tuple[Any, Any, Any]:
        z = ca.reshape(u[2:], 4, 3)
        slopes = ca.horzcat(*(rates(ca, z[:, j], u) for j in range(3)))
        cost = 100 * (z[1, 2] - 0.9) ** 2 + 1e-4 * (u[0] - 20) ** 2 + 1e-8 * (u[1] + 1000) ** 2
        return z[:, 2], cost, ca.vec(z - ca.repmat(x, 1, 3) - slopes @ weights)

    guess, lower, upper = ([*INPUT[key], *STATE[key] * 3] for key in ("x0", "lbx", "ubx"))
    equations = ([0.0] * 12, [0.0] * 12)
    return controller(stage, STATE["x0"], guess, 60, (lower, upper), 0.003, path=equations)


def vehicle() -> Loop:
    """A bicycle keeps its lane and its speed, and steers around three discs."""
    discs = [(12, 0.6), (26, -0.7), (40, 0.5)]

    def slope(x: Any, u: Any) -> Any:
        heading, speed, steering = x[2], x[3], x[4]
        moves = ca.vertcat(ca.cos(heading), ca.sin(heading), ca.tan(steering) / 2.7)
        return ca.vertcat(speed * moves, u)

    def stage(x: Any, u: Any) -> tuple[Any, Any, Any]:
        cost = x[1] ** 2 + (x[3] - 5) ** 2 + x[4] ** 2 + 0.5 * ca.sumsqr(u)
        distances = ca.vertcat(*(ca.sumsqr(x[:2] - disc) for disc in map(ca.DM, discs)))
        return runge_kutta(lambda y: slope(y, u), x, 0.05), cost, distances

    states = ([-inf, -4, -inf, 0, -0.5], [inf, 4, inf, 8, 0.5])
    inputs, clear = ([-3.0, -0.6], [2.0, 0.6]), ([1.5**2] * 3, [inf] * 3)
    return controller(stage, [0, 0, 0, 4, 0], [0, 0], 200, inputs, 0.003, states, clear)


def estimator() -> Loop:
    """Four pendulums joined by springs. Their angles are measured, and each state is disturbed."""
    horizon, n = 100, 8
    x = ca.SX.sym("x", n)

    def slope(y: Any) -> Any:
        springs = ca.diff(ca.vertcat(0, ca.diff(y[:4]), 0))
        return ca.vertcat(y[4:], 2 * springs - 9.81 * ca.sin(y[:4]) - 0.05 * y[4:])

    step = ca.Function("step", [x], [runge_kutta(slope, x, 0.05)])
    xs, ws = ca.SX.sym("x", n, horizon + 1), ca.SX.sym("w", n, horizon)
    prior, measured = ca.SX.sym("prior", n), ca.SX.sym("y", 4, horizon + 1)
    cost = ca.sumsqr(xs[:, 0] - prior) + 4 * ca.sumsqr(xs[:4, :] - measured) + 100 * ca.sumsqr(ws)
    problem = {
        "x": ca.vertcat(ca.vec(ca.vertcat(xs[:, :-1], ws)), xs[:, -1]),
        "p": ca.vertcat(prior, ca.vec(measured)),
        "f": cost,
        "g": ca.vec(xs[:, 1:] - step.map(horizon)(xs[:, :-1]) - ws),
    }
    truth = [np.array([1.0, -0.5, 0.3, 0.8, 0, 0, 0, 0])]

    def measure(random: np.random.Generator) -> Array:
        truth.append(step(truth[-1]).full().ravel() + 0.01 * random.normal(size=n))
        return truth[-1][:4] + 0.05 * random.normal(size=4)

    first_noise = np.random.default_rng(1)
    angles = np.array([measure(first_noise) for _ in range(horizon + 1)])
    limit = np.r_[np.tile([inf] * n + [0.015] * n, horizon), [inf] * n]
    guess = np.c_[angles, np.zeros((horizon + 1, 12))].ravel()[:-n]
    zeros = np.zeros(n * horizon)
    return Loop(
        problem,
        dict(x0=guess, p=np.r_[truth[1], angles.flat], lbx=-limit, ubx=limit, lbg=zeros, ubg=zeros),
        shift(guess.size, 2 * n),
        shift(zeros.size, n),
        lambda solution, p, random: np.r_[solution[2 * n : 3 * n], p[n + 4 :], measure(random)],
    )


LOOPS = [cart_pole, quadrotor, chain_of_masses, reactor, vehicle, estimator]
