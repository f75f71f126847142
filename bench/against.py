"""Times this build against another Pleach binary, in turn on each instance, and checks that their answers agree."""

import argparse
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean

import catalogue
import checks
import estimates
import families
import location
import lot_sizing
import origin
import pages
import start_time
from estimates import Estimate
from records import Instance, Results, Run
from solvers import THREADS, Bench, run_solver

LISTED_SETS = ["tree", "general", "gap", "location", "partitioning"]
SETS = [*LISTED_SETS, "nonlinear", "lot-sizing", "start-time", "uflpp", "uflp"]


def instances_of(name: str, bench: Bench, data: Path, scratch: Path) -> list[Instance]:
    if name in LISTED_SETS:
        return catalogue.instances(name, data)
    made: dict[str, Callable[[], list[Instance]]] = {
        "nonlinear": lambda: families.nonlinear_set(scratch),
        "lot-sizing": lambda: lot_sizing.paper_set(data),
        "start-time": start_time.Sets(bench, data, scratch).small_set,
        "uflpp": location.Sets(bench, data, scratch).production_set,
        "uflp": lambda: location.plain_set(data),
    }
    return made[name]()


def alternate(binaries: dict[str, Path], instance: Instance, seeds: list[int], limit: float, turn: int) -> list[Run]:
    """The binaries take turns to go first, so that neither gains from a warm cache or a drift in the machine's speed."""
    runs = []
    for count, seed in enumerate(seeds, turn):
        for label in sorted(binaries, reverse=count % 2 == 0):
            run = replace(run_solver("pleach", instance, limit, seed, binaries[label]), solver=label)
            print(f"{run.model:28} {label} seed {seed} {run.status:8} {run.seconds:8.2f} s", file=sys.stderr)
            runs.append(run)
    return runs


def work_rates(runs: list[Run]) -> list[float]:
    return [run.work / run.seconds for run in runs if run.solver == "new" and run.work]


def spread(rates: list[float]) -> str:
    return f"{min(rates):.3g} to {max(rates):.3g}, {max(rates) / min(rates):.2f}×"


def work_summary(by_instance: list[list[Run]]) -> str:
    rates = [geometric_mean(own) for own in map(work_rates, by_instance) if own]
    return f" Work a second: {geometric_mean(rates):.3g}, and by instance {spread(rates)}." if rates else ""


def report(name: str, by_instance: list[list[Run]]) -> str:
    def mean_time(runs: list[Run], label: str) -> Estimate:
        return estimates.mean(estimates.time_of(run) for run in runs if run.solver == label)

    heading, rows, ratios = ["Instance", "Old, s", "New, s", "New over old"], [], []
    has_work = any(map(work_rates, by_instance))
    for runs in by_instance:
        old, new, rates = mean_time(runs, "old"), mean_time(runs, "new"), work_rates(runs)
        ratios.append(new / old)
        work = [f"{geometric_mean(rates):.3g}", spread(rates)] if rates else ["", ""]
        rows.append([runs[0].model, f"{old:.3f}", f"{new:.3f}", f"{ratios[-1]:.2f}", *(work if has_work else [])])
    table = pages.table([*heading, *(["Work a second", "By seed"] if has_work else [])], rows)
    return (
        f"{table}\n{name}: new over old is {estimates.mean(ratios):.3f} in geometric mean.{work_summary(by_instance)}\n"
    )


def set_names(text: str) -> list[str]:
    if unknown := set(text.split(",")) - set(SETS):
        raise argparse.ArgumentTypeError(f"no set {', '.join(sorted(unknown))}; the sets are {', '.join(SETS)}")
    return text.split(",")


def seed_list(text: str) -> list[int]:
    return [int(seed) for seed in text.split(",")]


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="bench/run against", description=__doc__)
    parser.add_argument("old", type=Path, help="the other binary")
    parser.add_argument("data", type=Path, help="a folder with OPTIMA.tsv and the files that it lists")
    parser.add_argument("--sets", type=set_names, default="tree,gap,uflpp,lot-sizing", help=f"of {','.join(SETS)}")
    parser.add_argument("--seeds", type=seed_list, default="0,1,2", help="with commas between them")
    parser.add_argument("--seconds", type=float, default=60.0, help="the time limit of each run")
    parser.add_argument("--threads", type=int, default=THREADS)
    parser.add_argument("--only", default="", help="run only the models with this in their name")
    parser.add_argument("--binary", type=Path, help="take this as the new binary, and build nothing")
    args = parser.parse_args(arguments)
    binaries = {"old": args.old.resolve(), "new": (args.binary or origin.BUILT).resolve()}
    for binary in binaries.values():
        if not binary.is_file():
            parser.error(f"{binary} is not a file")

    with tempfile.TemporaryDirectory() as folder:
        scratch, source = Path(folder), origin.current(args.binary is None)
        bench = Bench(Results(scratch / "unused.jsonl"), binaries["new"], source, args.only)
        sets = {name: instances_of(name, bench, args.data, scratch) for name in args.sets}
        chosen = bench.chosen(each for instances in sets.values() for each in instances)
        measured: list[list[Run]] = []
        for name, instances in sets.items():
            if not args.only and not instances:
                raise SystemExit(f"the set {name} has no model in {args.data}")
            own = [replace(each, threads=args.threads) for each in instances if each in chosen]
            runs = [alternate(binaries, each, args.seeds, args.seconds, turn) for turn, each in enumerate(own)]
            measured += runs
            if runs:
                print(report(name, runs), flush=True)
    if len(sets) > 1 and work_summary(measured):
        print(f"All sets.{work_summary(measured)}")
    print(pages.origin_line([source]))
    return int(not checks.passes(chosen, (run for runs in measured for run in runs)))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
