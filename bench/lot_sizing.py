"""The sets for capacitated lot-sizing. Published figures are those of Miller, Nemhauser and Savelsbergh (2000)."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean

import estimates
import lot_sizing_models as models
import pages
from race import OWN_LIMIT, SEEDS, Race
from records import Instance, read_instances
from sets import FamilySets, gap, joined, number, variant

SETS = ["lot-sizing", "lot-cuts", "lot-f", "lot-x", "lot-xtr"]
# Each instance's file, its (l,S) bound, and its root bound with both kinds of cover.
PAPER = {
    "tr6-15": ("G30b", 37201, 37319),
    "tr6-30": ("G62", 60946, 61150),
    "tr12-15": ("G53", 73848, 73929),
    "tr12-30": ("G69", 130177, 130292),
    "tr24-15": ("G57", 136366, 136388),
    "tr24-30": ("G72", 287753, 287811),
}
# The (l,S) bound, and the best bound and solution of any of the paper's one-hour runs.
PAPER_XTR = {
    "tr6-30": (5845, 7116, 7880),
    "tr12-15": (6992, 7210, 7678),
    "tr12-30": (13129, 13494, 14785),
    "tr24-15": (13617, 13736, 13978),
    "tr24-30": (17322, 17453, 18772),
    "tr6-15": (4035, 5170, 5170),
}
# Opening stock is a last resort. But xtr12-15 cannot do without it, and at its price has about the paper's (l,S) bound.
STOCK_PRICE = 100.0
OWN_STOCK_PRICES = {"tr12-15": 6.5}
XTR_SECONDS = 300.0
X_SECONDS = 30.0
CUTS_SECONDS = 15.0
RACE = Race("Capacitated lot-sizing", "lot-sizing", ["highs", "scip", "cbc-2"], 6, (2, 45))
# HiGHS on the strong model is stopped at this many times Pleach's time, within the race's seconds.
STRONG_RATIO = 3

CUT_FAMILIES = ["ls-cuts", "lot-covers", "reverse-covers", "nested-cuts", "general-cuts"]
ROOTS = {
    "No cuts": [],
    "Nested alone": ["nested-cuts"],
    "General alone": ["general-cuts"],
    "(l,S)": CUT_FAMILIES[:1],
    "(l,S) and nested": ["ls-cuts", "nested-cuts"],
    "(l,S) and covers": CUT_FAMILIES[:2],
    "(l,S) and both covers": CUT_FAMILIES[:3],
    "(l,S), both covers and nested": CUT_FAMILIES[:4],
    "All": CUT_FAMILIES,
}
CHANGES = [
    "ls-cuts=off",
    "lot-covers=off",
    "reverse-covers=off",
    "nested-cuts=off",
    "general-cuts=off",
    "cutting=root",
    "cutting=tree",
    "formulation=facility-location",
    "formulation=shortest-path",
]


def root_only(instance: Instance, label: str) -> Instance:
    """Without heuristics, since an incumbent would raise the bound by fixing columns."""
    switches = (f"{family}={'on' if family in ROOTS[label] else 'off'}" for family in CUT_FAMILIES)
    return variant(instance, f"root, {label}", [*switches, "heuristics=off"], "--node-limit", "1")


def paper_set(data: Path) -> list[Instance]:
    files = read_instances(data, "lotsizing")
    return [replace(files[file], name=name) for name, (file, _, _) in PAPER.items()]


class Sets(FamilySets):
    def run(self, name: str) -> str:
        return dict(zip(SETS, [self.race, self.cuts, self.f_set, self.x_set, self.xtr], strict=True))[name]()

    def race(self) -> str:
        results, instances = self.bench.results, self.chosen(paper_set(self.data))
        bounds, times, strong_ratios, plain_ratios, megabytes = [], [], [], [], 0.0
        for each in instances:
            shop = models.read(each.path)
            textbook = self.written("textbook.lp", models.textbook(shop))
            RACE.run(self.bench, replace(each, compact=textbook))
            ours, runs = pages.median_seconds(results, each.name), pages.own_runs(results, each.name)
            plain = replace(each, name=f"{each.name}, as LP", path=textbook)
            megabytes = max(megabytes, *(run.megabytes for run in runs + [self.solve(plain, seed=k) for k in SEEDS]))
            strong = replace(each, name=f"{each.name}, strong", compact=self.written("strong.lp", models.strong(shop)))
            shortest, longest = RACE.stop_seconds
            peer = self.bench.run("highs", strong, min(max(STRONG_RATIO * ours, shortest), longest))
            as_lp = pages.median_seconds(results, plain.name)
            plain_ratios.append(as_lp / ours)
            strong_ratios += [peer.seconds / ours] if peer else []
            times.append([each.name, f"{ours:.2f}", f"{as_lp:.2f}", pages.time_cell(peer)])
            _, ls_bound, root_bound = PAPER[each.name]
            figures = [self.solve(root_only(each, "(l,S)")).root_bound, ls_bound]
            figures += [min(run.root_bound or 0.0 for run in runs), root_bound, runs[0].objective, each.value]
            bounds.append([each.name, *map(number, figures)])
        lead = f"{geometric_mean(strong_ratios):.1f}×" if strong_ratios else "an unmeasured multiple"
        return joined(
            RACE.page(results, [each.name for each in instances]),
            "## Other models",
            "The peers above get the textbook model. Given that LP file, Pleach takes "
            f"**{geometric_mean(plain_ratios):.2f}×** its own time in geometric mean, and {max(plain_ratios):.2f}× at "
            f"the most. HiGHS on the facility-location model takes at least **{lead}** Pleach's time. Pleach used at "
            f"most {megabytes:.0f} MB.",
            pages.table(["Instance", "Pleach", "Pleach, textbook LP file", "HiGHS, strong model"], times),
            "## Bounds",
            "Beside each of Pleach's figures is that of Miller, Nemhauser and Savelsbergh (2000, Table 1). The root "
            "bound is the least of three seeds.",
            pages.table(["Instance", "(l,S) bound", "Paper", "Root bound", "Paper", "Optimum", "Paper"], bounds),
        )

    def cuts(self) -> str:
        instances, bounds, times = self.chosen(paper_set(self.data)), [], []
        for label in ROOTS:
            runs = self.side_by_side((root_only(each, label) for each in instances), OWN_LIMIT)
            bounds.append([label, *(number(run.root_bound) for run in runs)])
        bounds.append(["Optimum", *(number(each.value) for each in instances)])
        short, limit = [each for each in instances if each.name.endswith("-15")], self.seconds or CUTS_SECONDS
        for change in ["default", *CHANGES]:
            changed = [variant(each, change, [change] if change in CHANGES else []) for each in reversed(short)]
            with ThreadPoolExecutor(2) as pool:
                jobs = [[pool.submit(self.solve, each, limit, seed) for seed in SEEDS] for each in changed]
            seeded = [[job.result() for job in own] for own in reversed(jobs)]
            cells = [pages.time_cell(sorted(own, key=lambda run: run.seconds)[len(own) // 2]) for own in seeded]
            mean = f"{estimates.mean(estimates.time_of(run) for own in seeded for run in own):.2f}" if short else ""
            times.append([f"`{change}`" if change in CHANGES else "Default", *cells, mean])
        return pages.page(
            "What each lot-sizing cut contributes",
            "lot-cuts",
            "## Root bounds\n\nHeuristics are off, so that no incumbent raises a bound.",
            pages.table(["Cuts", *(each.name for each in instances)], bounds),
            "## Times\n\nSeconds to a proved optimum with one setting changed: the median of three seeds, on one "
            f"thread, two runs at a time. A run is stopped at {limit:.0f} s, and counts as that in the mean, "
            "which is then only a lower bound, marked `≥`.",
            pages.table(["Setting", *(each.name for each in short), "Geometric mean"], times),
        )

    def f_set(self) -> str:
        listed = (each for each in read_instances(self.data, "lotsizing").values() if each.name.startswith("F"))
        instances = sorted(self.chosen(listed), key=lambda each: int(each.name[1:]))
        runs = [(each, self.solve(each, 60.0)) for each in instances]
        proved = sum(run.status == "optimal" and each.agrees_with(run) for each, run in runs)
        rows = (
            [each.name, f"{run.objective or 0:.1f}", f"{each.value:.1f}", pages.time_cell(run)] for each, run in runs
        )
        return pages.page(
            "Trigeiro's F instances",
            "lot-f",
            f"Pleach proves the published optimum of **{proved} of {len(runs)}**.",
            pages.table(["Instance", "Objective", "Published", "Seconds"], rows),
        )

    def x_set(self) -> str:
        paths, limit, rows, wins = sorted((self.data / "lotsizing/X").iterdir()), self.seconds or X_SECONDS, [], 0
        for each in self.chosen(Instance(path.name, path) for path in paths):
            textbook = self.written("textbook.lp", models.textbook(models.read(each.path)))
            ours, theirs = self.solve(each, limit), self.bench.run("highs", replace(each, compact=textbook), limit)
            wins += theirs is not None and gap(ours) <= gap(theirs)
            cells = ([pages.outcome_cell(run), number(run.objective if run else None)] for run in (ours, theirs))
            rows.append([each.name, *(cell for pair in cells for cell in pair)])
        return pages.page(
            "Trigeiro's X instances",
            "lot-x",
            f"After {limit:.0f} s, Pleach's gap is no worse than that of HiGHS on the textbook model on **{wins} of "
            f"{len(rows)}**. A number alone is the seconds to a proved optimum.",
            pages.table(["Instance", "Pleach", "Its solution", "HiGHS", "Its solution"], rows),
        )

    def xtr(self) -> str:
        sources, limit = {each.name: each for each in paper_set(self.data)}, self.seconds or XTR_SECONDS

        def without_setup_costs(name: str) -> Instance:
            text = models.without_setup_costs(models.read(sources[name].path), OWN_STOCK_PRICES.get(name, STOCK_PRICE))
            return replace(self.unsolved(f"x{name}", text), threads=1)

        instances = self.chosen(map(without_setup_costs, PAPER_XTR))
        rows = []
        for each, run in zip(instances, self.side_by_side(instances, limit, 3), strict=True):
            ls_bound = self.solve(root_only(each, "(l,S)")).root_bound
            pairs = zip([ls_bound, run.bound, run.objective], PAPER_XTR[each.name[1:]], strict=True)
            rows.append([each.name, *(number(value) for pair in pairs for value in pair), pages.outcome_cell(run)])
        return pages.page(
            "Lot-sizing without setup costs",
            "lot-xtr",
            f"These are the tr instances with no setup costs and each setup {models.EXTRA_SETUP_TIME} longer. Pleach "
            f"has {limit:.0f} s on one thread, with up to three runs sharing two cores. Beside its figures are the best "
            "of Miller, Nemhauser and Savelsbergh (2000), whose runs had an hour on a 350 MHz processor.",
            "**The comparison is approximate.** The paper allows opening stock and states no price for it. Here a "
            f"unit costs {STOCK_PRICE:.0f}, which makes it a last resort. In xtr12-15, which needs it, a unit "
            f"costs {OWN_STOCK_PRICES['tr12-15']}, which brings the (l,S) bound near the paper's. Where those bounds "
            "differ, so do the instances.",
            pages.table(["Instance", "(l,S) bound", "Paper", "Bound", "Paper", "Solution", "Paper", "Outcome"], rows),
        )
