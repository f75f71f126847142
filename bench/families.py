"""The sets for branch-and-price. Pleach reads a family's own file, and the peers its compact model."""

import json
import random
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import product
from pathlib import Path

import nonlinear_instances
import pages
import scaling
from race import Race
from records import Instance, Run
from sets import number
from solvers import Bench, run_solver

GAP_SET = ["c10200", "c20200", "e10100", "e20100", "e10200", "e20200", "d05100", "d10100"]
LARGE_GAP_SET = ["e15900", "d20100"]
# These may reach the limit, and so run at once.
OPEN_GAP_SET = ["d10200", "d20200", "d201600"]
LARGE_LIMIT = 600.0
# Agents, jobs and seed of class D instances that take one thread about ten seconds.
SCALING_SET = [(10, 120, 1), (10, 140, 1)]
NONLINEAR_SIZES = [(5, 50), (10, 100)]
NONLINEAR_KINDS = {"sqrt": "sqrt", "quadratic": "quadratic", "pieces": "piecewise-linear", "jumps": "piecewise-linear"}

GAP = Race("Generalized assignment", "gap", ["highs", "scip", "gcg", "highs-1"], 150, (0, 45))
NONLINEAR = Race("Nonlinear assignment", "nonlinear", ["highs", "scip", "highs-1"], 30, (0, 20))
LOCATION = Race("Single-source capacitated location", "location", ["highs", "scip", "highs-1"], 30, (2, 20))
PARTITIONING = Race("Set partitioning", "partitioning", ["highs", "scip", "cbc-1", "highs-1"], 30, (2, 45))


def on_exported(race: Race, bench: Bench, instances: list[Instance]) -> str:
    with tempfile.TemporaryDirectory() as folder:
        compact = Path(folder) / "compact.mps"
        for instance in instances:
            subprocess.run([bench.binary, "export", instance.path, "-o", compact], check=True, capture_output=True)
            race.run(bench, replace(instance, compact=compact))
    return race.page(bench.results, [each.name for each in instances], has_plot=race is GAP)


def nonlinear(bench: Bench) -> tuple[str, list[Instance]]:
    """No optima are published, so each instance gets Pleach's, to which the other runs are held."""
    instances = []
    with tempfile.TemporaryDirectory() as folder:
        path, compact = Path(folder) / "instance.json", Path(folder) / "compact.lp"
        for (agents, jobs), (label, kind), seed in product(NONLINEAR_SIZES, NONLINEAR_KINDS.items(), (1, 2, 3)):
            data = nonlinear_instances.gap(random.Random(seed), agents, jobs, kind, label == "jumps")
            path.write_text(json.dumps(data), encoding="utf-8")
            compact.write_text(nonlinear_instances.gap_model(data).text(), encoding="utf-8")
            instance = Instance(f"{label}-{agents}x{jobs}-{seed}", path, False, True, 0.0, compact)
            # HiGHS takes no quadratic rows.
            NONLINEAR.run(bench, instance, None if kind == "piecewise-linear" else ["scip"])
            instances.append(replace(instance, value=bench.results.runs[instance.name, "pleach", 0].objective or 0.0))
    return NONLINEAR.page(bench.results, [each.name for each in instances]), instances


def price_scaling(bench: Bench) -> str:
    """A generated instance has no published optimum, so its runs are held to that of a first one."""
    instances = []
    with tempfile.TemporaryDirectory() as folder:
        for agents, jobs, seed in SCALING_SET:
            name = f"d-{agents}x{jobs}-{seed}"
            instance = Instance(name, Path(folder) / f"{name}.json", False, True, 0.0)
            options = ["--class", "d", "--agents", str(agents), "--jobs", str(jobs), "--seed", str(seed)]
            instance.path.write_bytes(subprocess.check_output([str(bench.binary), "generate", "gap", *options]))
            first = run_solver("pleach", instance, LARGE_LIMIT, 0, bench.binary)
            instances.append(replace(instance, value=first.objective or 0.0))
        return scaling.measure_all("Two workers on branch-and-price", "price-scaling", instances, bench.binary)


def large(bench: Bench, alone: list[Instance], together: list[Instance]) -> str:
    def solve(instance: Instance, limit: float = LARGE_LIMIT) -> Run:
        return run_solver("pleach", instance, limit, 0, bench.binary)

    early = [solve(each, 1.0) for each in alone + together]
    runs = list(map(solve, alone))
    with ThreadPoolExecutor(len(together)) as pool:
        runs += pool.map(solve, together)
    rows = []
    for instance, first, run in zip(alone + together, early, runs, strict=True):
        bench.results.add(run)
        published = f"{instance.value:.0f}{'' if instance.proved else ', best known'}"
        values = map(number, [first.objective, run.objective, run.bound])
        rows.append([instance.name, pages.time_cell(run), *values, published, f"{run.megabytes:.0f}"])
    heading = ["Instance", "Seconds", "Solution after 1 s", "Solution", "Bound", "Published", "MB"]
    summary = (
        f"Each run is stopped at {LARGE_LIMIT:.0f} s. The long runs of the last {len(together)} instances share the "
        "two cores, all at once, so they understate what one alone would reach."
    )
    return pages.page("Large generalized assignments", "large-gap", summary, pages.table(heading, rows))
