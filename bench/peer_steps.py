"""Runs one step of a peer on a model, and prints its figures as one JSON line.

Usage: peer_steps.py STEP MODEL SECONDS
"""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

Figures = dict[str, Any]


def highs_with(model: str, **options: object) -> Any:
    import highspy

    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    if solver.readModel(model) == highspy.HighsStatus.kError:
        raise SystemExit(f"HiGHS cannot read {model}")
    for name, value in options.items():
        if solver.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise SystemExit(f"HiGHS refuses {name}={value}")
    return solver


def seconds_of(step: Callable[[], object]) -> float:
    start = time.monotonic()
    step()
    return round(time.monotonic() - start, 4)


def presolve(model: str, limit: float) -> Figures:
    solver = highs_with(model, threads=2, time_limit=limit)
    seconds = seconds_of(solver.presolve)
    return {"is_done": True, "seconds": seconds, "nonzeros": len(solver.getPresolvedLp().a_matrix_.value_)}


def relaxation(model: str, limit: float, method: str) -> Figures:
    solver = highs_with(model, threads=2, solver=method, time_limit=limit)
    lp = solver.getLp()
    lp.integrality_ = []
    solver.passModel(lp)
    seconds = seconds_of(solver.run)
    is_done = solver.modelStatusToString(solver.getModelStatus()) in ("Optimal", "Infeasible", "Empty")
    return {"is_done": is_done, "seconds": min(seconds, limit), "objective": solver.getInfo().objective_function_value}


def highs_search(model: str, limit: float, **options: object) -> Figures:
    import highspy  # noqa: F401  Loading it is not timed.

    start = time.monotonic()
    solver = highs_with(model, **options)
    solver.setOptionValue("time_limit", max(start + limit - time.monotonic(), 0.0))
    solver.run()
    return {"is_done": solver.getInfo().primal_solution_status == 2, "seconds": round(time.monotonic() - start, 3)}


def scip_first(model: str, limit: float) -> Figures:
    import pyscipopt

    start, solver = time.monotonic(), pyscipopt.Model()
    solver.hideOutput()
    solver.readProblem(model)
    solver.setParam("limits/time", max(start + limit - time.monotonic(), 0.0))
    solver.setParam("limits/solutions", 1)
    solver.optimize()
    return {"is_done": solver.getNSols() > 0, "seconds": round(time.monotonic() - start, 3)}


def only_loading(_model: str, _limit: float) -> Figures:
    import highspy

    highspy.Highs()
    return {}


STEPS: dict[str, Callable[[str, float], Figures]] = {
    "presolve": presolve,
    "simplex": lambda model, limit: relaxation(model, limit, "simplex"),
    "ipm": lambda model, limit: relaxation(model, limit, "ipm"),
    "highs-first": lambda model, limit: highs_search(model, limit, threads=2, parallel="on", mip_max_improving_sols=1),
    "scip-first": scip_first,
    "highs-1": lambda model, limit: highs_search(model, limit, threads=1),
    "only-loading": only_loading,
}

if __name__ == "__main__":
    print(json.dumps(STEPS[sys.argv[1]](sys.argv[2], float(sys.argv[3]))))
