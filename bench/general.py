"""Ordinary models under one time limit, and what each part of the search contributes to them."""

from collections.abc import Iterable
from dataclasses import replace
from statistics import geometric_mean

import estimates
import pages
from estimates import Estimate
from records import Instance, Results, Run
from solvers import ABLATIONS, THREADS, Bench

LIMIT = 60.0
SOLVERS = ["pleach", "highs", "scip"]
# The ablation takes the models that Pleach solves in a time within this range, and stops each run at the limit.
ABLATION_RANGE = (0.5, 6.0)
ABLATION_LIMIT = 10.0


def shifted_mean(runs: Iterable[Run]) -> Estimate:
    mean = estimates.mean(replace(time, value=time.value + 1) for time in map(estimates.time_of, runs))
    return replace(mean, value=mean.value - 1)


def run(bench: Bench, instance: Instance) -> None:
    runs = [bench.run(solver, instance, LIMIT) for solver in SOLVERS]
    if runs[1] and any(run and run.status == "optimal" for run in runs):
        bench.run("highs-1", instance, runs[1].seconds)


def best_run(results: Results, model: str, solver: str) -> Run:
    """HiGHS counts at its better time, on one thread or two."""
    single = results.get(model, "highs-1") if solver == "highs" else None
    double = results.runs[model, solver, 0]
    return single if single and single.status == "optimal" and single.seconds < double.seconds else double


def page(results: Results, instances: list[Instance]) -> str:
    runs = {each.name: [best_run(results, each.name, solver) for solver in SOLVERS] for each in instances}
    finished = {model: row for model, row in runs.items() if any(run.status == "optimal" for run in row)}
    titles, totals = [pages.TITLES[solver] for solver in SOLVERS], []
    for index, title in enumerate(titles):
        column = [row[index] for row in finished.values()]
        solved = sum(run.status == "optimal" for run in column)
        totals.append([title, f"{solved} of {len(instances)}", f"{shifted_mean(column):.2f}" if column else ""])
    memory = {model: [results.runs[model, solver, 0].megabytes for solver in SOLVERS[:2]] for model in runs}
    excess = {model: own / theirs for model, (own, theirs) in memory.items()}

    def rows(models: Iterable[str]) -> Iterable[list[str]]:
        for model in sorted(models):
            yield [model, *map(pages.outcome_cell, runs[model]), *(f"{each:.0f}" for each in memory[model])]

    heading = ["Model", *titles, "Pleach, MB", "HiGHS, MB"]
    wrong = sum(not each.agrees_with(runs[each.name][0]) for each in instances)
    return pages.page(
        "The general set",
        "general",
        f"Pleach disagrees with the published optimum on {wrong} of {len(instances)} models. "
        "Most are from MIPLIB 3, of 1998, and Pleach was tuned on them, so this says little about newer or harder ones.",
        f"The means cover the {len(finished)} that some solver finishes within {LIMIT:.0f} s. A run that was stopped "
        "counts as that time, so a mean marked `≥` is only a lower bound.",
        pages.table(["Solver", "Solved", "Shifted geometric mean, s"], totals),
        f"With {THREADS} threads each, Pleach's peak memory is {geometric_mean(excess.values()):.2f} times HiGHS's in "
        f"geometric mean, and {max(excess.values()):.1f} times at the most. It is over twice HiGHS's on: "
        f"{', '.join(sorted(model for model in excess if excess[model] > 2)) or 'none'}.",
        "## Models that some solver finishes",
        "Each cell has the seconds to a proved optimum, or the gap at the limit.",
        pages.table(heading, rows(finished)),
        "## The other models",
        pages.table(heading, rows(runs.keys() - finished.keys())),
    )


def ablation(bench: Bench, instances: list[Instance], general: Results) -> str:
    low, high = ABLATION_RANGE
    timed = ((each, general.get(each.name, "pleach")) for each in instances)
    chosen = bench.chosen(each for each, run in timed if run and low <= run.seconds <= high)
    for instance in chosen:
        for solver in ABLATIONS:
            bench.run(solver, instance, ABLATION_LIMIT)
    rows = []
    for solver, settings in ABLATIONS.items():
        runs = [bench.results.runs[each.name, solver, 0] for each in chosen]
        solved = sum(run.status == "optimal" for run in runs)
        means = estimates.mean(map(estimates.time_of, runs)), geometric_mean(1 + run.nodes for run in runs)
        rows.append([f"`{settings[0]}`" if settings else "defaults", str(solved), f"{means[0]:.2f}", f"{means[1]:.0f}"])
    return pages.page(
        "What each part contributes",
        "ablation",
        f"The {len(chosen)} models of the general set that take from {low:g} to {high:g} s, with one part switched "
        f"off, stopped at {ABLATION_LIMIT:.0f} s. Seconds and nodes are geometric means, and `≥` marks a "
        "row where some run was stopped.",
        pages.table(["Setting", "Solved", "Seconds", "Nodes"], rows),
    )
