"""Which runs are wrong, going by the published optimum and by the solutions of all other runs."""

import sys
from collections.abc import Iterable, Iterator
from typing import Any

from records import Instance, Run, problem_of
from solvers import GAP, PEERS

# An optimal run may be off by the gap, and the other's solution may gain as much again from its feasibility tolerance.
RUN_TOLERANCE = 2 * GAP


def refutation(run: Run, best: Run, sign: int) -> str | None:
    """How the solution of `best` contradicts the run, if it does. `sign` is -1 when maximising."""
    assert best.objective is not None
    ceiling = sign * best.objective + RUN_TOLERANCE * max(1.0, abs(best.objective))
    found = f"{best.solver} found {best.objective} on {best.model}"
    if run.status == "infeasible":
        return f"says infeasible, but {found}"
    if run.status == "optimal" and run.objective is not None and sign * run.objective > ceiling:
        return f"calls {run.objective} optimal, but {found}"
    if run.bound is not None and sign * run.bound > ceiling:
        return f"has the bound {run.bound}, but {found}"
    return None


def wrong_runs(instances: Iterable[Instance], runs: Iterable[Run]) -> Iterator[tuple[Run, str]]:
    """Each wrong run of the instances and their variants, and why. No solver's answer is taken as the truth."""
    runs = list(runs)
    for problem, instance in {problem_of(each.name): each for each in instances}.items():
        own, sign = [run for run in runs if problem_of(run.model) == problem], -1 if instance.maximise else 1
        solutions = [(sign * run.objective, run) for run in own if run.objective is not None]
        best = min(solutions, key=lambda pair: pair[0])[1] if solutions else None
        for run in own:
            if best and (reason := refutation(run, best, sign)):
                yield run, reason
            elif run.status not in ("optimal", "limit"):
                yield run, f"ends as {run.status}"
            elif not instance.agrees_with(run):
                yield run, f"has {run.objective} with the bound {run.bound}, but {instance.value} is published"


def require_optimum(instance: Instance, result: dict[str, Any]) -> None:
    """For the sets that keep no runs: ends the benchmark unless Pleach's JSON result proves the known optimum."""
    run = Run(instance.name, "pleach", 0, result["status"], result.get("objective"), result.get("bound"), 0, 0.0, 0.0)
    if run.status != "optimal" or not instance.agrees_with(run):
        raise SystemExit(f"{instance.name} disagrees with the known optimum {instance.value}: {result}")


def passes(instances: Iterable[Instance], runs: Iterable[Run]) -> bool:
    """Prints every wrong run. Only Pleach's fail a benchmark."""
    wrong = list(wrong_runs(instances, runs))
    for run, reason in wrong:
        print(f"{run.model}: {run.solver} with seed {run.seed} {reason}", file=sys.stderr)
    return all(run.solver in PEERS for run, _ in wrong)
