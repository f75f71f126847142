"""The sets for start-time planning. Published figures are those of Luedtke and Nemhauser (2009)."""

import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import product

import estimates
import pages
from race import Race
from records import Instance
from sets import FamilySets, gap, number, variant

SETS = ["start-time", "start-formulations", "start-large"]
SMALL_SIZES = [(10, 5, 10), (15, 5, 10), (10, 10, 10)]
# Each size, whether it has fixed costs, and the paper's least gap after eight hours.
LARGE = [
    ((50, 20, 10), False, 0.29),
    ((50, 20, 20), True, 1.63),
    ((100, 20, 10), True, 0.44),
    ((100, 20, 20), False, 0.63),
]
LARGE_SECONDS = 300.0
FIRST_SECONDS = 1.0
TABLE_SECONDS = 10.0
RACE = Race("Start-time planning", "start-time", ["highs", "scip"], 9, (2, 120), range(1), 120)

PAPERS_WAY = ["strengthen=off", "intervals=off", "cutting=root"]
FORMULATIONS = {
    **{f"`{name}`": [f"formulation={name}"] for name in ["lbl", "ls", "ef", "wl", "cm"]},
    "`lbl`, `intervals=off`": ["formulation=lbl", "intervals=off"],
    "`ls`, `intervals=off`": ["formulation=ls", "intervals=off"],
    "`lbl` as in the paper": ["formulation=lbl", *PAPERS_WAY],
    "`ls` as in the paper": ["formulation=ls", *PAPERS_WAY],
}


class Sets(FamilySets):
    def run(self, name: str) -> str:
        return dict(zip(SETS, [self.race, self.formulations, self.large], strict=True))[name]()

    def generated(self, size: tuple[int, int, int], has_fixed_costs: bool, seed: int = 1) -> Instance:
        options = [f"--{key}={value}" for key, value in zip(["supplies", "demands", "periods"], size, strict=True)]
        options += [f"--seed={seed}", *(["--fixed-costs"] if has_fixed_costs else [])]
        text = subprocess.check_output([str(self.bench.binary), "generate", "start-time-planning", *options], text=True)
        return self.unsolved(f"{'x'.join(map(str, size))}{'-fixed' if has_fixed_costs else ''}-{seed}", text)

    def small_set(self) -> list[Instance]:
        return [self.generated(*each) for each in product(SMALL_SIZES, (False, True), (1, 2))]

    def race(self) -> str:
        instances = self.chosen(self.small_set())
        for each in instances:
            RACE.run(self.bench, self.exported(each))
        return RACE.page(self.bench.results, [each.name for each in instances])

    def formulations(self) -> str:
        instances = self.chosen(self.generated(*each) for each in product(SMALL_SIZES, (False, True)))
        limit, rows = self.seconds or TABLE_SECONDS, []
        for label, settings in FORMULATIONS.items():
            runs = self.side_by_side((variant(each, label, settings) for each in instances), limit)
            mean = estimates.mean(map(estimates.time_of, runs))
            rows.append([label, *map(pages.outcome_cell, runs), f"{mean:.2f}"])
        return pages.page(
            "Start-time formulations side by side",
            "start-formulations",
            f"Seconds to a proved optimum on one thread, two runs at a time, or the gap after {limit:.0f} s, which "
            "counts as that time in the mean and makes it only a lower bound, marked `≥`. "
            f"*As in the paper* is `{'`, `'.join(PAPERS_WAY)}`: the cuts of Luedtke "
            "and Nemhauser (2009) at the root, and branching on single binaries, as in LBL.C and LS.C of their Table 2.",
            pages.table(["Formulation", *(each.name for each in instances), "Geometric mean"], rows),
        )

    def large(self) -> str:
        limit, rows, wins = self.seconds or LARGE_SECONDS, [], 0
        published = {self.generated(size, has_fixed_costs): paper for size, has_fixed_costs, paper in LARGE}
        for each in self.chosen(published):
            first = self.solve(variant(each, "first plan", []), FIRST_SECONDS)
            with ThreadPoolExecutor(1) as pool:
                peer = pool.submit(self.bench.run, "highs-1", self.exported(each), limit)
                ours, theirs = self.solve(replace(each, threads=1), limit), peer.result()
            wins += theirs is not None and gap(ours) <= gap(theirs) / 2
            own = [number(first.objective), number(ours.objective), pages.outcome_cell(ours), f"{ours.megabytes:.0f}"]
            other = [number(theirs.objective if theirs else None), pages.outcome_cell(theirs)]
            rows.append([each.name, *own, *other, f"{published[each]}%"])
        heading = [
            "Instance",
            f"Plan after {FIRST_SECONDS:.0f} s",
            "Plan",
            "Pleach",
            "MB",
            "HiGHS's plan",
            "HiGHS",
            "Paper",
        ]
        return pages.page(
            "Large start-time plans",
            "start-large",
            f"After {limit:.0f} s, Pleach's gap is at most half that of HiGHS on EF on **{wins} of {len(rows)}**. The two "
            "run at the same time, each on one thread. The last column is the least gap of Luedtke and Nemhauser "
            "(2009) after eight hours. Their instances are not these, so it is only a guide.",
            pages.table(heading, rows),
        )
