"""Runs a named set on Pleach and its peers, checks every result, and writes the set's page in docs/results."""

import argparse
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import capacity
import families
import faults
import general
import large_models
import location
import lot_sizing
import pages
import scaling
import shuffling
import start_time
from race import Race
from records import Instance, Results, read_instances
from solvers import ABLATIONS, PEERS, Bench

ROOT = Path(__file__).resolve().parent.parent
TREE_SET = ["misc07", "stein45", "pk1", "mas76", "mas74", "markshare_4_0", "gen-ip021", "gen-ip054"]
TREE = Race("The tree set", "tree", ["scip", "cbc-1", "cbc-2", "highs", "highs-1"], 30)
# Scaling is measured on the models that take longer than this.
SCALING_SECONDS = 5.0
LINEAR_SETS = ["tree", "scaling", "general", "seeds", "ablation"]
FAMILY_SETS = ["gap", "large-gap", "price-scaling", "nonlinear", "location", "partitioning"]
OWN_SETS = {name: family.Sets for family in (lot_sizing, start_time, location) for name in family.SETS}
CLUSTER_SETS = ["faults", "saving", "capacity", "simulation", "large-models"]


def saved(name: str) -> Results:
    return Results(ROOT / f"bench/results/{name}.jsonl")


def linear_set(args: argparse.Namespace, bench: Bench) -> tuple[str, list[Instance]]:
    named = read_instances(args.data, "mps")
    instances, tree_set = list(named.values()), [named[name] for name in TREE_SET]
    others = [each for each in instances if each not in tree_set]
    if args.set == "tree":
        race = replace(TREE, stop_ratio=args.stop_ratio)
        for instance in (each for each in tree_set if args.only in each.name):
            race.run(bench, instance)
        return race.page(bench.results, TREE_SET, has_plot=True), instances
    if args.set == "scaling":
        slow = [each for each in tree_set if pages.median_seconds(saved("tree"), each.name) > SCALING_SECONDS]
        return scaling.measure_all("Two workers", args.set, slow, args.binary), instances
    if args.set == "general":
        for instance in (each for each in others if args.only in str(each.path)):
            general.run(bench, instance)
        return general.page(bench.results, others), instances
    if args.set == "seeds":
        return shuffling.run_all(bench.results, instances, args.binary), instances
    return general.ablation(bench, others, saved("general")), instances


def family_set(args: argparse.Namespace, bench: Bench) -> tuple[str, list[Instance]]:
    if args.set == "nonlinear":
        return families.nonlinear(bench)
    if args.set in ("location", "partitioning"):
        race = families.LOCATION if args.set == "location" else families.PARTITIONING
        named = read_instances(args.data, "facility/holmberg" if args.set == "location" else "spp")
        instances = sorted(named.values(), key=lambda each: (len(each.name), each.name))
        return families.on_exported(race, bench, instances), instances
    if args.set == "price-scaling":
        return families.price_scaling(bench), []
    named = read_instances(args.data, "gap/yagiura")
    if args.set == "gap":
        instances = [named[name] for name in families.GAP_SET]
        return families.on_exported(families.GAP, bench, instances), instances
    alone, together = ([named[name] for name in names] for names in (families.LARGE_GAP_SET, families.OPEN_GAP_SET))
    return families.large(bench, alone, together), alone + together


def own_family_set(args: argparse.Namespace, bench: Bench) -> tuple[str, list[Instance]]:
    with tempfile.TemporaryDirectory() as scratch:
        sets = OWN_SETS[args.set](bench, args.data, Path(scratch), args.only, args.seconds)
        return sets.run(args.set), sets.instances


def cluster_set(args: argparse.Namespace, _: Bench) -> tuple[str, list[Instance]]:
    """These check their own answers, and keep no runs."""
    if args.set == "faults":
        return faults.run(args.binary, args.data), []
    if args.set == "saving":
        named = read_instances(args.data, "mps")
        return capacity.saving(args.binary, [named[name] for name in TREE_SET]), []
    sets = {"capacity": capacity.real, "simulation": capacity.simulated, "large-models": large_models.run}
    return sets[args.set](args.binary), []


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    kinds = [
        (LINEAR_SETS, linear_set),
        (FAMILY_SETS, family_set),
        (list(OWN_SETS), own_family_set),
        (CLUSTER_SETS, cluster_set),
    ]
    sets = {name: run_set for names, run_set in kinds for name in names}
    parser.add_argument("set", choices=list(sets))
    parser.add_argument("data", type=Path, help="a folder with OPTIMA.tsv and the files that it lists")
    parser.add_argument("--keep", choices=["none", "peers", "all"], default="none", help="saved runs not to repeat")
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=PEERS, help="run only these peers")
    parser.add_argument(
        "--stop-ratio", type=float, default=TREE.stop_ratio, help="in the tree set, stop a peer at this times our time"
    )
    parser.add_argument("--only", default="", help="in some sets, run only the models with this in their name")
    parser.add_argument("--seconds", type=float, help="another time limit for the sets that measure gaps")
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/pleach")
    args = parser.parse_args()

    kept = {"none": set(), "peers": set(PEERS), "all": {*PEERS, *ABLATIONS}}[args.keep]
    bench = Bench(saved(args.set), args.binary, kept, set(args.peers))
    page, instances = sets[args.set](args, bench)
    (pages.FOLDER / f"{args.set}.md").write_text(page, encoding="utf-8")
    print(page)

    named = {each.name: each for each in instances}
    runs = (run for run in bench.results.runs.values() if run.model in named or not args.only)
    wrong = [run for run in runs if not named[run.model].agrees_with(run)]
    for run in wrong:
        print(f"disagrees with the known optimum: {run}", file=sys.stderr)
    return int(any(run.solver not in PEERS for run in wrong))


if __name__ == "__main__":
    sys.exit(main())
