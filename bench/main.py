"""Runs a named set on Pleach and its peers, checks every result, and writes the set's page in docs/results."""

import argparse
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import capacity
import catalogue
import checks
import families
import faults
import general
import large_models
import location
import lot_sizing
import origin
import pages
import replay
import root_steps
import scaling
import shuffling
import start_time
import tiers
import worker_costs
from origin import ROOT, Origin
from race import Race
from records import Instance, Results, problem_of
from solvers import ABLATIONS, PEERS, Bench

TREE = Race("The tree set", "tree", ["scip", "cbc-1", "cbc-2", "highs", "highs-1"], 30)
LINEAR_SETS = ["tree", "scaling", "general", "seeds", "ablation"]
FAMILY_SETS = ["gap", "large-gap", "price-scaling", "nonlinear", "location", "partitioning"]
OWN_SETS = {name: family.Sets for family in (lot_sizing, start_time, location) for name in family.SETS}
CLUSTER_SETS = ["faults", "saving", "capacity", "simulation", "large-models"]
# Each with the tiers of MIPLIB 2017 that it runs.
TIER_SETS = {
    "presolve": (root_steps.presolve, ["medium"]),
    "root-lp": (root_steps.root_lp, ["medium", "large"]),
    "replay": (replay.run, ["medium", "large"]),
    "first-solution": (root_steps.first_solution, ["medium", "hard", "large"]),
    "memory": (worker_costs.memory, ["large"]),
    "joining": (worker_costs.joining, ["medium"]),
}


def saved(name: str) -> Results:
    return Results(ROOT / f"bench/results/{name}.jsonl")


def linear_set(args: argparse.Namespace, bench: Bench) -> tuple[str, list[Instance]]:
    instances = bench.chosen(catalogue.instances(args.set, args.data))
    if args.set == "tree":
        race = replace(TREE, stop_ratio=args.stop_ratio)
        for instance in instances:
            race.run(bench, instance)
        return race.page(bench.results, [each.name for each in instances], has_plot=not args.only), instances
    if args.set == "scaling":
        return scaling.measure_all("Two workers", args.set, instances, bench.binary), []
    if args.set == "general":
        for instance in instances:
            general.run(bench, instance)
        return general.page(bench.results, instances), instances
    if args.set == "seeds":
        return shuffling.run_all(bench, instances), instances
    return general.ablation(bench, instances, saved("general")), instances


def family_set(args: argparse.Namespace, bench: Bench) -> tuple[str, list[Instance]]:
    if args.set == "nonlinear":
        return families.nonlinear(bench)
    if args.set == "price-scaling":
        return families.price_scaling(bench), []
    instances = bench.chosen(catalogue.instances(args.set, args.data))
    if args.set == "large-gap":
        return families.large(bench, instances), instances
    race = {"gap": families.GAP, "location": families.LOCATION, "partitioning": families.PARTITIONING}[args.set]
    return families.on_exported(race, bench, instances), instances


def own_family_set(args: argparse.Namespace, bench: Bench) -> tuple[str, list[Instance]]:
    with tempfile.TemporaryDirectory() as scratch:
        sets = OWN_SETS[args.set](bench, args.data, Path(scratch), args.seconds)
        return sets.run(args.set), sets.instances


def cluster_set(args: argparse.Namespace, bench: Bench) -> tuple[str, list[Instance]]:
    """These check their own answers, and keep no runs."""
    if args.set == "saving":
        return capacity.saving(bench.binary, bench.chosen(catalogue.instances(args.set, args.data))), []
    if args.only:
        raise SystemExit(f"--only does not apply to {args.set}, which has no list of models")
    if args.set == "faults":
        return faults.run(bench.binary, args.data), []
    sets = {"capacity": capacity.real, "simulation": capacity.simulated, "large-models": large_models.run}
    return sets[args.set](bench.binary), []


def tier_set(args: argparse.Namespace, binary: Path, source: Origin) -> str:
    """These check their own answers, and keep figures of their own."""

    def keeps(solver: str) -> bool:
        return bool(args.keep == "all" or args.keep == "peers" and not solver.startswith("pleach"))

    run, wanted = TIER_SETS[args.set]
    models = tiers.read_models(args.data, wanted, args.only)
    ledger = tiers.Ledger(ROOT / f"bench/results/{args.set}.jsonl", source, keeps)
    page = run(binary, models, ledger)
    return f"{page}\n{pages.origin_line(ledger.origins)}\n"


def publish(args: argparse.Namespace, page: str) -> None:
    if not args.only:
        (pages.FOLDER / f"{args.set}.md").write_text(page, encoding="utf-8")
    print(page)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, epilog="`bench/run against --help` compares two builds.")
    kinds = [
        (LINEAR_SETS, linear_set),
        (FAMILY_SETS, family_set),
        (list(OWN_SETS), own_family_set),
        (CLUSTER_SETS, cluster_set),
    ]
    sets = {name: run_set for names, run_set in kinds for name in names}
    parser.add_argument("set", choices=[*sets, *TIER_SETS])
    parser.add_argument("data", type=Path, help="a folder with OPTIMA.tsv and the files that it lists")
    parser.add_argument("--keep", choices=["none", "peers", "all"], default="none", help="saved runs not to repeat")
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=PEERS, help="run only these peers")
    parser.add_argument(
        "--stop-ratio", type=float, default=TREE.stop_ratio, help="in the tree set, stop a peer at this times our time"
    )
    parser.add_argument("--only", default="", help="run only the models with this in their name, and write no page")
    parser.add_argument("--seconds", type=float, help="another time limit for the sets that measure gaps")
    parser.add_argument("--binary", type=Path, help="measure this binary, and build nothing")
    args = parser.parse_args()

    kept = {"none": set(), "peers": set(PEERS), "all": {*PEERS, *ABLATIONS}}[args.keep]
    binary, source = (args.binary or origin.BUILT).resolve(), origin.current(args.binary is None)
    if args.set in TIER_SETS:
        publish(args, tier_set(args, binary, source))
        return 0
    bench = Bench(saved(args.set), binary, source, args.only, kept, set(args.peers))
    page, instances = sets[args.set](args, bench)

    problems = {problem_of(each.name) for each in instances}
    runs = [run for run in bench.results.runs.values() if problem_of(run.model) in problems]
    publish(args, f"{page}\n{pages.origin_line([Origin(run.commit, run.processor) for run in runs] or [source])}\n")
    return int(not checks.passes(instances, runs))


if __name__ == "__main__":
    sys.exit(main())
