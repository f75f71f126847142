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
    # Replaces the time limits of the sets that measure gaps.
    seconds: float | None = None
    # All that has been chosen, for the check of its runs.
    instances: list[Instance] = field(default_factory=list)

    def run(self, name: str) -> str:
        """Runs a set, and returns its page."""
        raise NotImplementedError

    def chosen(self, instances: Iterable[Instance]) -> list[Instance]:
        chosen = self.bench.chosen(instances)
        self.instances += chosen
        return chosen

    def written(self, name: str, text: str) -> Path:
        (self.scratch / name).write_text(text, encoding="utf-8")
        return self.scratch / name

    def unsolved(self, name: str, text: str) -> Instance:
        """An instance in JSON that has no published optimum."""
        return Instance(name, self.written(f"{name}.json", text))

    def exported(self, instance: Instance) -> Instance:
        compact = self.scratch / "compact.mps"
        command = [self.bench.binary, "export", instance.path, *instance.options, "-o", compact]
        subprocess.run(list(map(str, command)), check=True, capture_output=True)
        return replace(instance, compact=compact)

    def solve(self, instance: Instance, limit: float = OWN_LIMIT, seed: int = 0) -> Run:
        return self.bench.solve(instance, limit, seed)

    def side_by_side(self, instances: Iterable[Instance], limit: float, at_once: int = 2) -> list[Run]:
        with ThreadPoolExecutor(at_once) as pool:
            return list(pool.map(lambda instance: self.solve(instance, limit), instances))
