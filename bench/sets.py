"""What the sets of one family share."""

import subprocess
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path

from race import OWN_LIMIT
from records import Instance, Run
from solvers import Bench


def variant(instance: Instance, label: str, settings: Iterable[str], *options: str) -> Instance:
    """The instance on one thread with other settings, under a name of its own."""
    words = [word for setting in settings for word in ("--set", setting)]
    return replace(instance, name=f"{instance.name}, {label}", options=(*words, *options), threads=1)


def joined(*parts: str) -> str:
    return "\n\n".join(part.strip() for part in parts) + "\n"


def number(value: float | None) -> str:
    # Rounded twice, so that noise in the last digit cannot part two values that end in a half.
    return "none" if value is None else f"{round(value, 6):.0f}"


def gap(run: Run | None) -> float:
    if run is None or run.objective is None or run.bound is None:
        return 1.0
    return 0.0 if run.status == "optimal" else (run.objective - run.bound) / run.objective


@dataclass
class FamilySets:
    bench: Bench
    data: Path
    scratch: Path
    # Only instances with this in their name are run.
    only: str
    # Replaces the time limits of the sets that measure gaps.
    seconds: float | None
    # All that has been run, for the check against known optima.
    instances: list[Instance] = field(default_factory=list)

    def run(self, name: str) -> str:
        """Runs a set, and returns its page."""
        raise NotImplementedError

    def chosen(self, instances: Iterable[Instance]) -> list[Instance]:
        return [each for each in instances if self.only in each.name]

    def written(self, name: str, text: str) -> Path:
        (self.scratch / name).write_text(text, encoding="utf-8")
        return self.scratch / name

    def unsolved(self, name: str, text: str) -> Instance:
        """An instance in JSON that has no published optimum."""
        return Instance(name, self.written(f"{name}.json", text), False, False, 0.0)

    def exported(self, instance: Instance) -> Instance:
        compact = self.scratch / "compact.mps"
        command = [self.bench.binary, "export", instance.path, *instance.options, "-o", compact]
        subprocess.run(list(map(str, command)), check=True, capture_output=True)
        return replace(instance, compact=compact)

    def solve(self, instance: Instance, limit: float = OWN_LIMIT, seed: int = 0) -> Run:
        self.instances.append(instance)
        run = self.bench.run("pleach", instance, limit, seed)
        assert run is not None
        return run

    def side_by_side(self, instances: Iterable[Instance], limit: float, at_once: int = 2) -> list[Run]:
        with ThreadPoolExecutor(at_once) as pool:
            return list(pool.map(lambda instance: self.solve(instance, limit), instances))

    def hold_to_best(self, instance: Instance) -> None:
        """With no published optimum, each run of the instance or a variant is held to the best solution of any."""
        runs = [run for run in self.bench.results.runs.values() if run.model.split(", ")[0] == instance.name]
        best = min((run.objective for run in runs if run.objective is not None), default=float("inf"))
        self.instances += [replace(instance, name=run.model, value=best) for run in runs]
