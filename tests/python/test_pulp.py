"""PuLP's HiGHS_CMD, with Pleach in the place of HiGHS."""

import tempfile
import unittest
from pathlib import Path
from typing import Any

import pulp
from common import CAPACITY, PROFITS, WEIGHTS, best_packing, cluster, documented, dot, jobs, market_split

OPTIMAL = (pulp.LpStatusOptimal, pulp.LpSolutionOptimal)
FEASIBLE = (pulp.LpStatusOptimal, pulp.LpSolutionIntegerFeasible)
UNSOLVED = (pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound)


def solve(problem: pulp.LpProblem, **options: Any) -> tuple[int, int]:
    problem.solve(pulp.HiGHS_CMD(path="pleach", msg=False, threads=1, **options))
    return problem.status, problem.sol_status


def knapsack() -> tuple[pulp.LpProblem, list[pulp.LpVariable]]:
    problem = pulp.LpProblem("knapsack", pulp.LpMaximize)
    items = [problem.add_variable(f"item{index}", cat="Binary") for index in range(len(PROFITS))]
    problem += dot(PROFITS, items) + 5
    problem += dot(WEIGHTS, items) <= CAPACITY
    return problem, items


def split(has_slack: bool = True) -> tuple[pulp.LpProblem, list[pulp.LpVariable]]:
    problem, rows = pulp.LpProblem("split"), market_split()
    chosen = [problem.add_variable(f"x{index}", cat="Binary") for index in range(len(rows[0]))]
    slacks = [problem.add_variable(f"slack{index}", 0, None if has_slack else 0) for index in range(len(rows))]
    problem += pulp.lpSum(slacks) + problem.add_variable("base", 100_000)
    for row, slack in zip(rows, slacks, strict=True):
        problem += dot(row, chosen) + slack == sum(row) // 2
    return problem, chosen


class OnThisMachine(unittest.TestCase):
    def test_optimal(self) -> None:
        problem, items = knapsack()
        self.assertEqual(solve(problem), OPTIMAL)
        self.assertEqual(tuple(item.value() for item in items), best_packing())
        self.assertEqual(problem.objective.value(), dot(PROFITS, best_packing()) + 5)

    def test_infeasible(self) -> None:
        problem, items = knapsack()
        problem += 2 * items[0] + 2 * items[1] == 1
        self.assertEqual(solve(problem), (pulp.LpStatusInfeasible, pulp.LpSolutionInfeasible))
        self.assertIsNone(items[0].value())

    def test_unbounded(self) -> None:
        for kind in ["Integer", "Continuous"]:
            problem = pulp.LpProblem("endless")
            x, y = (problem.add_variable(name, cat=kind) for name in "xy")
            problem += x + y
            problem += x - 2 * y <= 3
            self.assertEqual(solve(problem), (pulp.LpStatusUnbounded, pulp.LpSolutionUnbounded))

    def test_time_limit(self) -> None:
        problem, _ = split()
        self.assertEqual(solve(problem, timeLimit=3), FEASIBLE)
        self.assertTrue(problem.valid(1e-6))
        problem, chosen = split(has_slack=False)
        self.assertEqual(solve(problem, timeLimit=0.3), UNSOLVED)
        self.assertIsNone(chosen[0].value())

    def test_either_gap_ends_an_endless_search(self) -> None:
        for gap in [{"gapRel": 0.01}, {"gapAbs": 1000}]:
            problem, _ = split()
            self.assertEqual(solve(problem, timeLimit=120, **gap), OPTIMAL)
            self.assertTrue(problem.valid(1e-6) and problem.objective.value() <= 101_011)


class OnACluster(OnThisMachine):
    def setUp(self) -> None:
        self.enterContext(cluster())

    def tearDown(self) -> None:
        self.assertTrue(jobs())


class Details(unittest.TestCase):
    def test_relaxation(self) -> None:
        problem, _ = knapsack()
        self.assertEqual(solve(problem, mip=False), OPTIMAL)
        room, greedy = float(CAPACITY), 5.0
        for profit, weight in sorted(zip(PROFITS, WEIGHTS, strict=True), key=lambda item: item[1] / item[0]):
            greedy, room = greedy + profit * min(1, room / weight), max(0, room - weight)
        self.assertAlmostEqual(problem.objective.value(), greedy)

    def test_warm_start(self) -> None:
        problem = pulp.LpProblem("planted")
        chosen = [problem.add_variable(f"x{index}", cat="Binary") for index in range(len(market_split()[0]))]
        planted = [int(index % 3 == 0) for index in range(len(chosen))]
        for row in market_split():
            problem += dot(row, chosen) == dot(row, planted)
        for variable, value in zip(chosen, planted, strict=True):
            variable.setInitialValue(value)
        self.assertEqual(solve(problem, warmStart=True, options=["mip_max_nodes=100"]), OPTIMAL)
        self.assertEqual([variable.value() for variable in chosen], planted)
        self.assertEqual(solve(problem, options=["mip_max_nodes=100", "heuristics=off"]), UNSOLVED)

    def test_bounds_and_names(self) -> None:
        problem = pulp.LpProblem("odd names", pulp.LpMaximize)
        bounds = [(None, -2.5), (-7, -3), (2, 2), (0, 9.5), (None, 4)]
        names = ["$cost", "*", "RHS", "größe<'a',\"b\"", "=ENDATA" + "x" * 80]
        variables = [problem.add_variable(name, *pair, "Integer") for name, pair in zip(names, bounds, strict=True)]
        problem += pulp.lpSum(variables)
        problem += variables[0] + variables[1] <= 100, "$row"
        problem += variables[2] + variables[3] <= 10, "BOUNDS"
        problem.addVariable(problem.add_variable("unused", 1, 3))
        self.assertEqual(solve(problem), OPTIMAL)
        self.assertEqual([variable.value() for variable in variables], [-3, -3, 2, 8, 4])

    def test_the_log_tells_of_options_that_are_ignored_or_wrong(self) -> None:
        log = Path(self.enterContext(tempfile.TemporaryDirectory()), "a log")
        problem, items = knapsack()
        self.assertEqual(solve(problem, logPath=log, options=["solver=ipm", "--random_seed", "3"]), OPTIMAL)
        self.assertEqual(tuple(item.value() for item in items), best_packing())
        self.assertIn('the option "solver" is ignored', log.read_text())
        self.assertEqual(solve(problem, logPath=log, gapRel=-1), UNSOLVED)
        self.assertIn("mip_rel_gap takes a number", log.read_text())

    def test_the_manual(self) -> None:
        names: dict[str, Any] = {}
        exec(documented("python", "import pulp"), names)  # noqa: S102
        self.assertEqual((names["chairs"].value(), names["tables"].value()), (24, 14))
