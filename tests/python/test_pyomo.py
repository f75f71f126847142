"""Pyomo's interface to AMPL's solvers."""

import json
import subprocess
import tempfile
import unittest
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from common import CAPACITY, PROFITS, WEIGHTS, best_packing, cluster, documented, dot, jobs, market_split


def solve(model: pyo.ConcreteModel, **options: Any) -> str:
    results = pyo.SolverFactory("asl:pleach").solve(model, options={"threads": 1, **options})
    return str(results.solver.termination_condition)


def knapsack() -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    model.take = pyo.Var(range(len(PROFITS)), domain=pyo.Binary)
    model.weight = pyo.Expression(expr=dot(WEIGHTS, model.take.values()) + 2)
    model.profit = pyo.Objective(expr=dot(PROFITS, model.take.values()) + 5, sense=pyo.maximize)
    model.fits = pyo.Constraint(expr=model.weight <= CAPACITY + 2)
    return model


def split(has_slack: bool) -> pyo.ConcreteModel:
    model, rows = pyo.ConcreteModel(), market_split()
    model.chosen = pyo.Var(range(len(rows[0])), domain=pyo.Binary)
    model.slack = pyo.Var(range(len(rows)), bounds=(0, None if has_slack else 0))
    model.total = pyo.Objective(expr=sum(model.slack.values()))
    model.halves = pyo.ConstraintList()
    for row, slack in zip(rows, model.slack.values(), strict=True):
        model.halves.add(dot(row, model.chosen.values()) + slack == sum(row) // 2)
    return model


class OnThisMachine(unittest.TestCase):
    def test_optimal(self) -> None:
        model = knapsack()
        self.assertEqual(solve(model), "optimal")
        self.assertEqual(tuple(item.value for item in model.take.values()), best_packing())

    def test_infeasible(self) -> None:
        model = knapsack()
        model.odd = pyo.Constraint(expr=2 * model.take[0] + 2 * model.take[1] == 1)
        with self.assertLogs("pyomo.core"):
            self.assertEqual(solve(model), "infeasible")
        self.assertIsNone(model.take[0].value)

    def test_unbounded(self) -> None:
        for domain in [pyo.Integers, pyo.Reals]:
            model = pyo.ConcreteModel()
            model.x = pyo.Var([0, 1], domain=domain)
            model.cost = pyo.Objective(expr=model.x[0] + model.x[1])
            model.row = pyo.Constraint(expr=model.x[0] - 2 * model.x[1] <= 3)
            with self.assertLogs("pyomo.core"):
                self.assertEqual(solve(model), "unbounded")

    def test_time_limit(self) -> None:
        with_slack, without = split(has_slack=True), split(has_slack=False)
        with self.assertLogs("pyomo.core"):
            self.assertEqual([solve(with_slack, time_limit=3), solve(without, time_limit=0.3)], ["maxIterations"] * 2)
        for row in with_slack.halves.values():
            self.assertAlmostEqual(pyo.value(row.body), row.upper, places=3)
        self.assertIsNone(without.chosen[0].value)


class OnACluster(OnThisMachine):
    def setUp(self) -> None:
        self.enterContext(cluster())

    def tearDown(self) -> None:
        self.assertTrue(jobs())


class Details(unittest.TestCase):
    def test_the_version_is_found(self) -> None:
        version = subprocess.check_output(["pleach", "--version"], text=True).split()[1]
        for solver in [pyo.SolverFactory("asl:pleach"), pyo.SolverFactory("pleach")]:
            self.assertTrue(solver.available())
            self.assertEqual(".".join(map(str, solver.version()[:3])), version)

    def test_duals_are_the_objectives_rates_of_change(self) -> None:
        for sense, sign in [(pyo.maximize, 1), (pyo.minimize, -1)]:
            model = pyo.ConcreteModel()
            model.x = pyo.Var([0, 1], domain=pyo.NonNegativeReals)
            model.gain = pyo.Objective(expr=sign * (45 * model.x[0] + 80 * model.x[1]), sense=sense)
            model.wood = pyo.Constraint(expr=5 * model.x[0] + 20 * model.x[1] <= 400)
            model.hours = pyo.Constraint(expr=pyo.inequality(10, 10 * model.x[0] + 15 * model.x[1], 450))
            model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
            self.assertEqual(solve(model), "optimal")
            self.assertAlmostEqual(model.dual[model.wood], sign)
            self.assertAlmostEqual(model.dual[model.hours], 4 * sign)

    def test_piecewise_linear_costs_by_ordered_sets(self) -> None:
        model = pyo.ConcreteModel()
        model.x, model.y = pyo.Var(bounds=(0, 6)), pyo.Var()
        model.curve = pyo.Piecewise(
            model.y, model.x, pw_pts=[0, 2, 4, 6], f_rule=[0, 9, 10, 3], pw_constr_type="EQ", pw_repn="SOS2"
        )
        model.least = pyo.Constraint(expr=pyo.inequality(1, model.x, 5))
        model.cost = pyo.Objective(expr=model.y)
        self.assertEqual(solve(model), "optimal")
        self.assertAlmostEqual(model.y.value, 4.5)

    def test_initial_values_are_a_start(self) -> None:
        model = pyo.ConcreteModel()
        planted = [int(index % 3 == 0) for index in range(len(market_split()[0]))]
        model.chosen = pyo.Var(range(len(planted)), domain=pyo.Binary, initialize=dict(enumerate(planted)))
        model.rows = pyo.ConstraintList()
        for row in market_split():
            model.rows.add(dot(row, model.chosen.values()) == dot(row, planted))
        self.assertEqual(solve(model, node_limit=100, heuristics=0), "optimal")

    def test_a_written_file_keeps_its_names_and_refusals_give_the_cause(self) -> None:
        folder, model = Path(self.enterContext(tempfile.TemporaryDirectory())), knapsack()

        def run(*arguments: str) -> subprocess.CompletedProcess[str]:
            model.write(str(folder / "stub.nl"), io_options={"symbolic_solver_labels": True})
            return subprocess.run(["pleach", *arguments], cwd=folder, capture_output=True, text=True, check=False)

        run("solve", "stub.nl", "--solution", "best.json")
        columns = json.loads((folder / "best.json").read_text())["columns"]
        self.assertEqual(columns, {f"take[{index}]": value for index, value in enumerate(best_packing())})
        self.assertEqual(run("stub", "-AMPL", "relax", "1").returncode, 0)
        self.assertTrue((folder / "stub.sol").exists())
        self.assertIn('unknown option "colour"', run("stub", "-AMPL", "colour=red").stderr)
        model.product = pyo.Constraint(expr=model.take[0] * model.take[1] <= 0)
        refusal = run("stub", "-AMPL")
        self.assertRegex(refusal.stderr, r"stub.nl, line \d+: .*only linear")
        self.assertEqual((refusal.returncode, (folder / "stub.sol").exists()), (2, False))

    def test_the_manual(self) -> None:
        names: dict[str, Any] = {}
        exec(documented("python", "import pyomo"), names)  # noqa: S102
        self.assertEqual((names["model"].chairs.value, names["model"].tables.value), (24, 14))
