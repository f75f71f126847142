"""The sets for uncapacitated location, with production and without."""

import json
import random
import re
import subprocess
from dataclasses import replace
from itertools import product
from pathlib import Path
from statistics import mean

import pages
from nonlinear_instances import Json, draw, table
from race import Race
from records import Instance, read_instances
from sets import FamilySets, joined, number

SETS = ["uflpp", "uflp"]
SIZES = [(20, 100, 12), (50, 200, 12)]
PATTERNS = ["general", "seasonal", "single-period"]
LARGE_SIZE = (100, 1000, 24)
LARGE_SECONDS = 300.0
# HiGHS is given this long to confirm an optimum.
CONFIRMING_SECONDS = 120.0
RACE = Race("Location with production", "uflpp", ["highs", "scip", "cbc-1"], 30, (2, 120))
PLAIN = Race("Uncapacitated location", "uflp", ["highs", "highs-1"], 30, (10, 120))
HEURISTICS = {"greedy": "1.61 greedy", "scaled greedy": "1.52 algorithm", "local search": "Then local search"}


def with_production(rng: random.Random, m: int, n: int, periods: int, pattern: str) -> Json:
    """Sites and customers lie on a grid, so the connections are metric."""
    sites, homes = table(rng, m, 2, 0, 20), table(rng, n, 2, 0, 20)
    if pattern == "seasonal":
        base, season = table(rng, 1, n, 1, 5)[0], table(rng, 1, periods, 1, 4)[0]
        demand = [[level * factor for factor in season] for level in base]
    else:
        demand = table(rng, n, periods, 0, 10 if pattern == "general" else 0)
        for row in demand:
            row[draw(rng, 0, periods - 1)] = draw(rng, 1, 10)
    total = sum(map(sum, demand))
    per_period = max(1, total // periods)
    return {
        "problem": "uflpp",
        "facilities": m,
        "customers": n,
        "periods": periods,
        "opening": table(rng, 1, m, total // 4, total)[0],
        "connection": [[abs(x - u) + abs(y - v) for u, v in homes] for x, y in sites],
        "demand": demand,
        "setup": table(rng, m, periods, per_period // 4, per_period),
        "unit": table(rng, m, periods, 1, 5),
        "holding": table(rng, m, periods, 1, 3),
    }


def plain_set(data: Path) -> list[Instance]:
    files = read_instances(data, "facility/orlib-uncap") | read_instances(data, "facility/kratica")
    return [replace(each, options=("--format", "uflp")) for each in files.values()]


class Sets(FamilySets):
    def run(self, name: str) -> str:
        return dict(zip(SETS, [self.race, self.plain], strict=True))[name]()

    def generated(self, size: tuple[int, int, int], pattern: str, seed: int) -> Instance:
        text = json.dumps(with_production(random.Random(seed), *size, pattern))
        return self.unsolved(f"{'x'.join(map(str, size))}-{pattern}-{seed}", text)

    def production_set(self) -> list[Instance]:
        return [self.generated(*each) for each in product(SIZES, PATTERNS, (1, 2))]

    def greedy_table(self, groups: dict[str, list[Instance]]) -> str:
        def excesses(instance: Instance) -> list[float]:
            command = [str(self.bench.binary), "solve", str(instance.path), *instance.options, "--set", "search=off"]
            log = subprocess.run(command, check=True, capture_output=True, text=True).stderr
            costs = dict(re.findall(r"[:,] ([a-z ]+) ([\d.]+)", re.findall("first solutions.*", log)[0]))
            optimum = self.bench.results.runs[instance.name, "pleach", 0].objective or 0.0
            return [max(float(costs[name]) / optimum - 1, 0) for name in HEURISTICS]

        rows = []
        for label, instances in groups.items():
            by_heuristic = zip(*map(excesses, instances), strict=True)
            rows.append([label, *(f"{mean(own):.2%} / {max(own):.2%}" for own in by_heuristic)])
        heading = "## The greedy algorithms\n\nHow far above the optimum each ends: the mean and the most."
        return joined(heading, pages.table(["Instances", *HEURISTICS.values()], rows))

    def race(self) -> str:
        instances, rows = self.chosen(self.production_set()), []
        for each in instances:
            exported = self.exported(each)
            RACE.run(self.bench, exported)
            peer = self.bench.results.get(each.name, "highs")
            is_in_reach = each.name.startswith("x".join(map(str, SIZES[0]))) or "single-period" in each.name
            if peer and peer.status != "optimal" and is_in_reach:
                whole = replace(exported, name=f"{each.name}, to the end")
                peer = self.bench.run("highs", whole, self.seconds or CONFIRMING_SECONDS)
            ours = self.bench.results.runs[each.name, "pleach", 0]
            rows.append(
                [each.name, number(ours.objective), number(peer.objective if peer else None), pages.time_cell(peer)]
            )
        large = self.generated(LARGE_SIZE, "seasonal", 1)
        run = self.solve(large, LARGE_SECONDS)
        self.instances.append(large)
        outcome = (
            f"is solved in **{run.seconds:.1f} s**"
            if run.status == "optimal"
            else f"has a **{pages.outcome_cell(run)}** after {run.seconds:.0f} s"
        )
        groups = {pattern: [each for each in instances if pattern in each.name] for pattern in PATTERNS}
        return joined(
            RACE.page(self.bench.results, [each.name for each in instances]),
            f"The larger {large.name} {outcome}, in {run.megabytes:.0f} MB.",
            "## The optima\n\nWhere HiGHS was stopped above, it is run again for longer, except on the four largest "
            "models. No peer confirms their optima.",
            pages.table(["Instance", "Pleach", "HiGHS", "Its seconds"], rows),
            self.greedy_table({pattern: own for pattern, own in groups.items() if own}),
        )

    def plain(self) -> str:
        self.chosen(plain_set(self.data))
        for each in self.instances:
            PLAIN.run(self.bench, self.exported(each))
        runs = [(each, self.bench.results.runs[each.name, "pleach", 0]) for each in self.instances]
        proved = sum(run.status == "optimal" and each.agrees_with(run) for each, run in runs)
        return joined(
            PLAIN.page(self.bench.results, [each.name for each in self.instances]),
            f"Pleach proves the published optimum of **{proved} of {len(runs)}**.",
            self.greedy_table({"All": self.instances}),
        )
