"""A ratio that rests on a stopped run says so."""

import tempfile
import unittest
from pathlib import Path

from race import Race
from records import Results, Run


def page(*models: tuple[str, str, str]) -> str:
    """Each model has the times of Pleach, HiGHS and SCIP, with `>` before that of a stopped run."""
    with tempfile.TemporaryDirectory() as folder:
        results = Results(Path(folder, "runs.jsonl"))
        for number, times in enumerate(models):
            for solver, time in zip(["pleach", "highs", "scip"], times, strict=True):
                status = "limit" if time.startswith(">") else "optimal"
                results.add(Run(f"m{number}", solver, 0, status, 1, 1, 1, float(time.lstrip(">")), 1))
    return Race("Title", "name", ["highs", "scip"], 30).page(results, [f"m{k}" for k in range(len(models))])


class Ratios(unittest.TestCase):
    def test_a_peer_stopped_at_the_winners_time_leaves_the_ratio_exact(self) -> None:
        text = page(("1", ">4", "4"))
        self.assertIn("| 4.0× |", text)
        self.assertIn("**4.0×**", text)

    def test_a_peer_stopped_sooner_than_the_winner_might_have_won(self) -> None:
        self.assertIn("| ≥ 3.0× |", page(("1", ">3", "4")))

    def test_one_lower_bound_makes_the_mean_one(self) -> None:
        text = page(("1", "2", "3"), ("1", ">8", ">8"))
        self.assertIn("| ≥ 8.0× |", text)
        self.assertIn("**at least 4.0×**", text)

    def test_a_model_that_pleach_does_not_finish_gives_no_lower_bound(self) -> None:
        text = page((">10", "5", ">5"), (">10", ">10", ">10"), ("1", ">16", ">16"))
        for expected in ["| ≤ 0.5× |", "| ? 1.0× |", "**2.0×**", "at least 16.0×"]:
            self.assertIn(expected, text)
