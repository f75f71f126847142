"""Whole sets, with solvers that answer as each test tells them to."""

import contextlib
import io
import subprocess
import tempfile
import unittest
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import against
import catalogue
import main
import origin
from records import Instance, Results, Run


class Sets(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.output = self.enterContext(contextlib.redirect_stdout(io.StringIO()))
        self.errors = self.enterContext(contextlib.redirect_stderr(io.StringIO()))
        self.enterContext(patch("main.saved", lambda name: Results(self.folder / f"{name}.jsonl")))
        self.enterContext(patch("pages.FOLDER", self.folder))
        rows = "".join(f"mps/{name}.mps\tmin\tbest-known\t200\n" for name in catalogue.TREE_SET)
        (self.folder / "OPTIMA.tsv").write_text(f"file\tsense\tstatus\tvalue\n{rows}")
        self.calls: list[str] = []

    def answer(self, module: str, change: Callable[[str, Run], Run]) -> None:
        """Each run proves 100 in a second, but for `change`, which gets the peer's or the binary's name."""

        def run_solver(solver: str, instance: Instance, limit: float, seed: int, binary: Path) -> Run:
            self.calls.append(binary.name if solver == "pleach" else solver)
            return change(self.calls[-1], Run(instance.name, solver, seed, "optimal", 100, 100, 1, 1.0, 1.0))

        self.enterContext(patch(f"{module}.run_solver", run_solver))

    def bench(self, name: str, *options: str) -> int:
        with patch("sys.argv", ["main.py", name, str(self.folder), "--peers", "scip", *options]):
            return main.main()

    def compare(self, *options: str) -> int:
        old, new = self.folder / "old", self.folder / "new"
        old.touch()
        new.touch()
        return against.main([str(old), str(self.folder), "--binary", str(new), "--sets", "tree", *options])

    def test_a_peers_better_solution_fails_a_set_and_its_worse_one_does_not(self) -> None:
        for name, only in [("nonlinear", "sqrt-5x50-1"), ("tree", "pk1")]:
            for found, code in [(99, 1), (100, 0), (101, 0)]:

                def change(who: str, run: Run, found: int = found) -> Run:
                    return replace(run, objective=found, bound=found) if who == "scip" else run

                self.answer("solvers", change)
                self.assertEqual(self.bench(name, "--only", only), code, (name, found))

    def test_a_set_that_selects_no_model_is_an_error(self) -> None:
        for name, options in [
            *((name, []) for name in ["general", "ablation", "location", "partitioning", "lot-f", "uflp"]),
            *((name, ["--only", "none"]) for name in ["tree", "scaling", "seeds", "saving", "nonlinear"]),
        ]:
            with self.subTest(name), self.assertRaisesRegex(SystemExit, "no model is selected"):
                self.bench(name, *options)

    def test_scaling_selects_models_without_saved_runs(self) -> None:
        with patch("scaling.measure_all", return_value="") as measure:
            self.bench("scaling")
        self.assertEqual([each.name for each in measure.call_args.args[2]], catalogue.SCALING_SET)

    def test_runs_and_pages_name_their_origin_and_part_of_a_set_writes_no_page(self) -> None:
        self.answer("solvers", lambda _, run: run)
        self.enterContext(patch("origin.current", return_value=origin.Origin("abc1234", "Some CPU")))
        self.bench("nonlinear", "--only", "sqrt")
        self.assertFalse((self.folder / "nonlinear.md").exists())
        self.bench("nonlinear")
        self.assertIn("Commit: abc1234. Processor: Some CPU.", (self.folder / "nonlinear.md").read_text())
        origins = {(run.commit, run.processor) for run in main.saved("nonlinear").runs.values()}
        self.assertEqual(origins, {("abc1234", "Some CPU")})

    def test_a_commit_tells_of_changes_to_the_source_but_not_to_results(self) -> None:
        def git(*arguments: str) -> str:
            return subprocess.check_output(["git", "-C", self.folder, *arguments], text=True).strip()

        self.assertEqual(origin.commit(self.folder), "unknown")
        runs = self.folder / "bench/results/tree.jsonl"
        runs.parent.mkdir(parents=True)
        runs.touch()
        git("init", "--quiet")
        git("add", ".")
        git("-c", "user.name=Test", "-c", "user.email=test@example.org", "commit", "--quiet", "--message", "First")
        head = git("rev-parse", "--short", "HEAD")
        runs.write_text("changed")
        self.assertEqual(origin.commit(self.folder), head)
        (self.folder / "OPTIMA.tsv").write_text("changed")
        self.assertEqual(origin.commit(self.folder), f"{head} with changes")

    def test_two_builds_take_turns_to_go_first(self) -> None:
        self.answer("against", lambda who, run: replace(run, seconds=4.0) if who == "old" else run)
        self.assertEqual(self.compare("--only", "mas7", "--seeds", "5,6"), 0)
        self.assertEqual(self.calls, ["old", "new", "new", "old", "new", "old", "old", "new"])
        self.assertIn("tree: new over old is 0.250", self.output.getvalue())
        self.assertNotIn("Work", self.output.getvalue())

    def test_two_builds_must_agree(self) -> None:
        self.answer("against", lambda who, run: replace(run, objective=101, bound=101) if who == "new" else run)
        self.assertEqual(self.compare("--only", "pk1"), 1)
        self.assertIn("new with seed 0 calls 101 optimal, but old found 100", self.errors.getvalue())

    def test_work_is_reported_by_the_second(self) -> None:
        self.answer("against", lambda _, run: replace(run, seconds=2.0, work=800 if run.model == "mas74" else 200))
        self.compare("--only", "mas7")
        self.assertIn("Work a second: 200, and by instance 100 to 400, 4.00×.", self.output.getvalue())
