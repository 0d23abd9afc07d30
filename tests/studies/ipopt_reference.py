"""Solves a .nl file with the IPOPT in the casadi wheel, and prints the outcome as JSON.

The objective is that of a minimization: casadi negates one that is maximized.
"""

import json
import sys

import casadi


def main(path):
    nlp = casadi.NlpBuilder()
    nlp.import_nl(path)
    problem = {"x": casadi.vertcat(*nlp.x), "f": nlp.f, "g": casadi.vertcat(*nlp.g)}
    options = {"expand": True, "print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}
    solver = casadi.nlpsol("reference", "ipopt", problem, options)
    solution = solver(x0=nlp.x_init, lbx=nlp.x_lb, ubx=nlp.x_ub, lbg=nlp.g_lb, ubg=nlp.g_ub)
    stats = solver.stats()
    outcome = {
        "status": stats["return_status"],
        "iterations": stats["iter_count"],
        "objective": float(solution["f"]),
    }
    print(json.dumps(outcome))


if __name__ == "__main__":
    main(sys.argv[1])
