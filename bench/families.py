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
from catalogue import OPEN_GAP_SET
from race import Race
from records import Instance
from sets import number
from solvers import Bench, run_solver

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
    return race.page(bench.results, [each.name for each in instances], has_plot=race is GAP and not bench.only)


def nonlinear_set(folder: Path) -> list[Instance]:
    instances = []
    for (agents, jobs), (label, kind), seed in product(NONLINEAR_SIZES, NONLINEAR_KINDS.items(), (1, 2, 3)):
        name = f"{label}-{agents}x{jobs}-{seed}"
        path, compact = folder / f"{name}.json", folder / f"{name}.lp"
        data = nonlinear_instances.gap(random.Random(seed), agents, jobs, kind, label == "jumps")
        path.write_text(json.dumps(data), encoding="utf-8")
        compact.write_text(nonlinear_instances.gap_model(data).text(), encoding="utf-8")
        instances.append(Instance(name, path, compact=compact))
    return instances


def nonlinear(bench: Bench) -> tuple[str, list[Instance]]:
    with tempfile.TemporaryDirectory() as folder:
        instances = bench.chosen(nonlinear_set(Path(folder)))
        for instance in instances:
            # HiGHS takes no quadratic rows.
            is_linear = NONLINEAR_KINDS[instance.name.split("-")[0]] == "piecewise-linear"
            NONLINEAR.run(bench, instance, None if is_linear else ["scip"])
    return NONLINEAR.page(bench.results, [each.name for each in instances]), instances


def price_scaling(bench: Bench) -> str:
    """No optimum is published and no peer runs, so all runs of an instance must agree with a first one."""
    instances = []
    with tempfile.TemporaryDirectory() as folder:
        sizes = {f"d-{agents}x{jobs}-{seed}": (agents, jobs, seed) for agents, jobs, seed in SCALING_SET}
        for instance in bench.chosen(Instance(name, Path(folder) / f"{name}.json") for name in sizes):
            agents, jobs, seed = sizes[instance.name]
            options = ["--class", "d", "--agents", str(agents), "--jobs", str(jobs), "--seed", str(seed)]
            instance.path.write_bytes(subprocess.check_output([str(bench.binary), "generate", "gap", *options]))
            first = run_solver("pleach", instance, LARGE_LIMIT, 0, bench.binary)
            if first.status != "optimal" or first.objective is None:
                raise SystemExit(f"{instance.name} ends as {first.status}")
            instances.append(replace(instance, proved=True, value=first.objective))
        return scaling.measure_all("Two workers on branch-and-price", "price-scaling", instances, bench.binary)


def large(bench: Bench, instances: list[Instance]) -> str:
    together = [each for each in instances if each.name in OPEN_GAP_SET]
    alone = [each for each in instances if each not in together]
    early = [bench.solve(replace(each, name=f"{each.name}, after 1 s"), 1.0) for each in alone + together]
    runs = [bench.solve(each, LARGE_LIMIT) for each in alone]
    with ThreadPoolExecutor(len(OPEN_GAP_SET)) as pool:
        runs += pool.map(lambda each: bench.solve(each, LARGE_LIMIT), together)
    rows = []
    for instance, first, run in zip(alone + together, early, runs, strict=True):
        published = f"{instance.value:.0f}{'' if instance.proved else ', best known'}"
        values = map(number, [first.objective, run.objective, run.bound])
        rows.append([instance.name, pages.time_cell(run), *values, published, f"{run.megabytes:.0f}"])
    heading = ["Instance", "Seconds", "Solution after 1 s", "Solution", "Bound", "Published", "MB"]
    summary = (
        f"Each run is stopped at {LARGE_LIMIT:.0f} s. The long runs of the last {len(together)} instances share the "
        "two cores, all at once, so they understate what one alone would reach."
    )
    return pages.page("Large generalized assignments", "large-gap", summary, pages.table(heading, rows))
