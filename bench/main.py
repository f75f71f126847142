"""Runs a named set on Pleach and its peers, checks every result, and writes the set's page in docs/results."""

import argparse
import sys
from dataclasses import dataclass
from pathlib import Path

import pages
import scaling
import shuffling
from records import Instance, Results, read_instances
from solvers import ABLATIONS, PEERS, run_solver

ROOT = Path(__file__).resolve().parent.parent
TREE_SET = ["misc07", "stein45", "pk1", "mas76", "mas74", "markshare_4_0", "gen-ip021", "gen-ip054"]
TREE_SEEDS = range(3)
TREE_LIMIT = 600.0
# Three times the target ratio.
STOP_RATIO = 30
# HiGHS is not run a second time, on one thread, for longer than this.
LONG_SECONDS = 45.0
GENERAL_LIMIT = 60.0
GENERAL_PEERS = ["highs", "scip"]
# The ablation takes the models that Pleach solves within the first time, and stops each run at the second.
ABLATION_TIMES = (1.5, 5.0)


@dataclass
class Bench:
    results: Results
    binary: Path
    # The solvers whose saved runs stand.
    kept: set[str]

    def run(self, solver: str, instance: Instance, limit: float, seed: int = 0) -> None:
        if solver not in self.kept or not self.results.get(instance.name, solver, seed):
            run = run_solver(solver, instance, limit, seed, self.binary)
            self.results.add(run)
            print(f"{run.model:16} {solver:14} {run.status:8} {run.seconds:8.2f} s", flush=True)


def tree(bench: Bench, instances: list[Instance], peers: list[str], stop_ratio: float) -> None:
    for instance in instances:
        for seed in TREE_SEEDS:
            bench.run("pleach", instance, TREE_LIMIT, seed)
        limit = stop_ratio * pages.median_seconds(bench.results, instance.name)
        for peer in (peer for peer in peers if peer != "highs-1" or limit < LONG_SECONDS):
            bench.run(peer, instance, limit)
            limit = min(limit, bench.results.runs[instance.name, peer, 0].seconds)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", choices=["tree", "scaling", "general", "seeds", "ablation"])
    parser.add_argument("data", type=Path, help="a folder with OPTIMA.tsv and the models under mps/")
    parser.add_argument("--keep", choices=["none", "peers", "all"], default="none", help="saved runs not to repeat")
    parser.add_argument("--peers", nargs="*", choices=PEERS, help="run only these peers")
    parser.add_argument("--stop-ratio", type=float, default=STOP_RATIO, help="stop a peer at this many times our time")
    parser.add_argument("--only", default="", help="run only the general models with this in their path")
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/pleach")
    args = parser.parse_args()

    instances, folder = read_instances(args.data), ROOT / "docs/results"
    tree_set = [instances[name] for name in TREE_SET]
    others = [instance for instance in instances.values() if instance not in tree_set]
    kept = {"none": set(), "peers": set(PEERS), "all": {*PEERS, *ABLATIONS}}[args.keep]
    bench = Bench(Results(ROOT / f"bench/results/{args.set}.jsonl"), args.binary, kept)
    folder.mkdir(exist_ok=True)
    if args.set == "tree":
        tree(bench, tree_set, list(PEERS) if args.peers is None else args.peers, args.stop_ratio)
        page = pages.tree(bench.results, TREE_SET, folder / "tree.svg")
    elif args.set == "scaling":
        page = scaling.measure_all(tree_set, Results(ROOT / "bench/results/tree.jsonl"), args.binary)
    elif args.set == "general":
        for solver in ["pleach", *(GENERAL_PEERS if args.peers is None else args.peers)]:
            for instance in (each for each in others if args.only in str(each.path)):
                bench.run(solver, instance, GENERAL_LIMIT)
        page = pages.general(bench.results, others, GENERAL_PEERS, GENERAL_LIMIT)
    elif args.set == "seeds":
        page = shuffling.run_all(bench.results, list(instances.values()), args.binary)
    else:
        full = Results(ROOT / "bench/results/general.jsonl")
        quick = [each for each in others if (run := full.get(each.name, "pleach")) and run.seconds < ABLATION_TIMES[0]]
        for instance in quick:
            for solver in ABLATIONS:
                bench.run(solver, instance, ABLATION_TIMES[1])
        page = pages.ablation(bench.results, [instance.name for instance in quick], ABLATION_TIMES[1])
    (folder / f"{args.set}.md").write_text(page, encoding="utf-8")
    print(page)

    wrong = [run for run in bench.results.runs.values() if not instances[run.model].agrees_with(run)]
    for run in wrong:
        print(f"disagrees with the known optimum: {run}", file=sys.stderr)
    return int(any(run.solver not in PEERS for run in wrong))


if __name__ == "__main__":
    sys.exit(main())
