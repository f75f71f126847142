"""The models of MIPLIB 2017 by tier, and the figures that are saved for them."""

import csv
import json
import re
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from origin import Origin
from solvers import GRACE_SECONDS, measure

Figures = dict[str, Any]


@dataclass(frozen=True)
class Model:
    name: str
    path: Path
    tier: str
    is_reserved: bool
    # `None` if it is infeasible. All are minimisations.
    optimum: float | None

    @property
    def label(self) -> str:
        return f"{self.name} (reserved)" if self.is_reserved else self.name


def read_models(data: Path, tiers: Sequence[str], only: str) -> list[Model]:
    folder = data / "miplib2017"
    with (folder / "INDEX.tsv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["tier"] in tiers and only in row["file"]]
    if not rows:
        raise SystemExit(f"{folder / 'INDEX.tsv'} has no such model in the tiers {', '.join(tiers)}")
    return [
        Model(
            row["file"].removesuffix(".mps.gz"),
            folder / row["file"],
            row["tier"],
            row["use"] == "reserved",
            float(row["value"]) if row["status"] == "optimal" else None,
        )
        for row in rows
    ]


def parts(models: Sequence[Model]) -> list[tuple[str, list[Model]]]:
    """All the models, and then apart those that were tuned on and those that were not."""
    tuning, reserved = ([each for each in models if each.is_reserved == wanted] for wanted in (False, True))
    return [part for part in [("All", list(models)), ("Tuning", tuning), ("Reserved", reserved)] if part[1]]


class Ledger:
    """The latest figures of each solver on each model, saved after every addition."""

    def __init__(self, path: Path, origin: Origin, keeps: Callable[[str], bool]) -> None:
        self.path, self.origin, self.keeps = path, origin, keeps
        lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
        self.rows: dict[tuple[str, str], Figures] = {
            (row["model"], row["solver"]): row for row in map(json.loads, lines)
        }
        self.origins: set[Origin] = set()

    def figures(self, model: Model, solver: str, run: Callable[..., Figures], *arguments: object) -> Figures:
        """The saved ones if they stand, and else those of a new run."""
        key = (model.name, solver)
        if key not in self.rows or not self.keeps(solver):
            found = run(*arguments)
            print(f"{model.name:26} {solver:14} {found}", flush=True)
            self.rows[key] = {"model": model.name, "solver": solver, **found, **self.origin._asdict()}
            self.path.write_text("".join(json.dumps(row) + "\n" for _, row in sorted(self.rows.items())))
        row = self.rows[key]
        self.origins.add(Origin(row["commit"], row["processor"]))
        return row


def peer_step(step: str, model: Path, limit: float) -> Figures:
    """One step of `peer_steps.py`, with the peak memory of its process."""
    script = Path(__file__).with_name("peer_steps.py")
    result, _, megabytes = measure([sys.executable, str(script), step, str(model), str(limit)], limit)
    return {"is_done": False, "seconds": limit, **result, "megabytes": round(megabytes)}


def timed_log(command: Sequence[str], last: str, limit: float) -> Iterator[tuple[float, str]]:
    """The lines of a command's log with their times, up to the first that matches `last`. Then it is killed."""
    start = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr is not None
        killer = threading.Timer(limit + GRACE_SECONDS, process.kill)
        killer.start()
        try:
            for line in process.stderr:
                yield time.monotonic() - start, line
                if re.search(last, line):
                    break
        finally:
            killer.cancel()
            process.kill()


def write_presolved(binary: Path, model: Model, reduced: Path) -> Figures:
    result, _, _ = measure([str(binary), "presolve", str(model.path), "-o", str(reduced), "--json"], 600)
    if "nonzeros" not in result:
        raise SystemExit(f"{model.name} was not presolved: {result}")
    return result
