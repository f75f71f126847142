"""A wrong answer fails a benchmark, whoever shows it to be wrong."""

import unittest
from pathlib import Path

import checks
from records import Instance, Run

UNPUBLISHED = Instance("m", Path("m.mps"))


def run(solver: str, status: str, objective: float | None, bound: float | None, model: str = "m") -> Run:
    return Run(model, solver, 0, status, objective, bound, 1, 1.0, 1.0)


def blamed(instance: Instance, *runs: Run) -> list[str]:
    return [each.solver for each, _ in checks.wrong_runs([instance], runs)]


class Checks(unittest.TestCase):
    def test_a_better_solution_refutes_an_optimum(self) -> None:
        ours = run("pleach", "optimal", 100, None)
        self.assertEqual(blamed(UNPUBLISHED, ours, run("highs", "limit", 99, 50)), ["pleach"])
        self.assertEqual(blamed(UNPUBLISHED, ours, run("highs", "limit", 101, 50)), [])
        self.assertEqual(blamed(UNPUBLISHED, ours, run("highs", "optimal", 99.9999, 99.9999)), [])

    def test_a_solution_refutes_infeasible(self) -> None:
        runs = [run("pleach", "infeasible", None, None), run("scip", "limit", 7, 0)]
        ((wrong, reason),) = checks.wrong_runs([UNPUBLISHED], runs)
        self.assertEqual((wrong.solver, reason), ("pleach", "says infeasible, but scip found 7 on m"))

    def test_a_solution_refutes_a_bound(self) -> None:
        peer = run("highs", "limit", 100, 90)
        self.assertEqual(blamed(UNPUBLISHED, run("pleach", "limit", None, 101), peer), ["pleach"])
        self.assertEqual(blamed(UNPUBLISHED, run("pleach", "limit", None, 100), peer), [])

    def test_more_is_better_when_maximising(self) -> None:
        instance, ours = Instance("m", Path("m.mps"), True, False, 50), run("pleach", "optimal", 100, 100)
        self.assertEqual(blamed(instance, ours, run("highs", "limit", 101, 200)), ["pleach"])
        self.assertEqual(blamed(instance, ours, run("highs", "limit", 99, 200)), [])

    def test_a_published_optimum_does_not_outrank_a_solution(self) -> None:
        instance = Instance("m", Path("m.mps"), False, True, 102421)
        runs = run("pleach", "optimal", 102421, 102421), run("highs", "limit", 102420, 0)
        self.assertEqual(blamed(instance, *runs), ["pleach"])

    def test_a_published_optimum_refutes_a_run_alone(self) -> None:
        instance = Instance("m", Path("m.mps"), False, True, 100)
        for objective, expected in [(99, ["pleach"]), (100, []), (101, ["pleach"])]:
            self.assertEqual(blamed(instance, run("pleach", "optimal", objective, objective)), expected)

    def test_a_variant_shares_its_optimum_and_another_model_does_not(self) -> None:
        ours = run("pleach", "optimal", 100, 100)
        self.assertEqual(blamed(UNPUBLISHED, ours, run("highs", "limit", 99, 0, "m, strong")), ["pleach"])
        self.assertEqual(blamed(UNPUBLISHED, ours, run("highs", "limit", 99, 0, "m2")), [])

    def test_a_failed_run_is_wrong(self) -> None:
        self.assertEqual(blamed(UNPUBLISHED, run("pleach", "failed", None, None)), ["pleach"])

    def test_a_set_that_keeps_no_runs_needs_the_optimum(self) -> None:
        instance = Instance("m", Path("m.mps"), False, True, 100)
        checks.require_optimum(instance, {"status": "optimal", "objective": 100, "bound": 100})
        for status, objective in [("optimal", 101), ("limit", 100)]:
            with self.assertRaises(SystemExit):
                checks.require_optimum(instance, {"status": status, "objective": objective, "bound": 100})
