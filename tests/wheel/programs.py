"""Programs as users write them, for the tests of both the plug-in and the library for IPOPT."""

import warnings

import casadi
import numpy as np


def race_car(solver, options, plugin_options=None):
    """The least time for a lap with a speed limit. The free final time touches every stage."""
    steps, opti = 60, casadi.Opti()
    place, speed, throttle = (
        opti.variable(steps + 1),
        opti.variable(steps + 1),
        opti.variable(steps),
    )
    time = opti.variable()
    opti.minimize(time)
    opti.subject_to(casadi.diff(place) == time / steps * speed[:-1])
    opti.subject_to(casadi.diff(speed) == time / steps * (throttle - speed[:-1]))
    opti.subject_to(speed <= 1 - casadi.sin(2 * casadi.pi * place) / 2)
    opti.subject_to([opti.bounded(0, throttle, 1), time >= 0])
    opti.subject_to([place[0] == 0, speed[0] == 0, place[-1] == 1])
    opti.set_initial(speed, 1)
    opti.set_initial(time, 1)
    opti.solver(solver, plugin_options or {}, options)
    solution = opti.solve()
    return solution.value(time), solution.stats()["iter_count"]


def closed_loop(options, solver="ipopt"):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It lists the optional features that are not installed.
        import do_mpc

    model = do_mpc.model.Model("continuous")
    x, v = model.set_variable("_x", "x"), model.set_variable("_x", "v")
    model.set_rhs("x", v)
    model.set_rhs("v", (1 - x**2) * v - x + model.set_variable("_u", "u"))
    model.setup()
    mpc = do_mpc.controller.MPC(model)
    mpc.set_param(n_horizon=20, t_step=0.2, nlpsol_opts={"ipopt.print_level": 0, **options})
    mpc.set_objective(mterm=x**2, lterm=x**2 + v**2)
    mpc.set_rterm(u=0.1)
    mpc.bounds["lower", "_u", "u"], mpc.bounds["upper", "_u", "u"] = -1, 1
    mpc.setup()
    if solver != "ipopt":
        mpc.S = casadi.nlpsol("S", solver, mpc.nlp, mpc.settings.nlpsol_opts)
    mpc.x0 = state = np.array([1.0, 0.0])
    mpc.set_initial_guess()
    controls = []
    for _ in range(10):
        controls.append(mpc.make_step(state).item())
        assert mpc.solver_stats["success"]
        state = mpc.opt_x_num["_x", 1, 0, -1].full()
    return controls
