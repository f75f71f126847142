"""Measured runs, the file that keeps them, and their check against known optima."""

import csv
import json
import math
import threading
from dataclasses import asdict, dataclass
from pathlib import Path

from origin import UNKNOWN

# Published optima are rounded, and some lean on a feasibility tolerance.
OPTIMUM_TOLERANCE = 1e-5


@dataclass(frozen=True)
class Run:
    model: str
    solver: str
    seed: int
    status: str
    objective: float | None
    bound: float | None
    nodes: int
    seconds: float
    megabytes: float
    root_bound: float | None = None
    work: float | None = None
    commit: str = UNKNOWN
    processor: str = UNKNOWN


@dataclass(frozen=True)
class Instance:
    name: str
    path: Path
    maximise: bool = False
    # The best published value, and whether it is proved optimal. The defaults are for a minimisation with none.
    proved: bool = False
    value: float = math.inf
    # The compact model that the peers get, if `path` is in a family's own format.
    compact: Path | None = None
    # For Pleach's runs: further options, and the threads if not the usual number.
    options: tuple[str, ...] = ()
    threads: int | None = None

    def agrees_with(self, run: Run) -> bool:
        """Whether the run found the known optimum, or stopped with a bound and a solution that bracket it."""
        sign = -1 if self.maximise else 1
        known, slack = sign * self.value, OPTIMUM_TOLERANCE * max(1.0, abs(self.value))
        if run.status not in ("optimal", "limit"):
            return False
        if run.bound is not None and sign * run.bound > known + slack:
            return False
        if run.objective is None:
            return run.status == "limit"
        if self.proved and sign * run.objective < known - slack:
            return False
        return run.status == "limit" or sign * run.objective <= known + slack


def problem_of(name: str) -> str:
    """A variant is named "PROBLEM, label", and has the problem's optimum."""
    return name.split(", ")[0]


def read_instances(data: Path, folder: str) -> dict[str, Instance]:
    """The files under `folder` that the data folder's OPTIMA.tsv lists."""
    with (data / "OPTIMA.tsv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["file"].startswith(f"{folder}/")]
    instances = {}
    for row in rows:
        name = Path(row["file"]).name.split(".")[0]
        proved = row["status"] == "optimal"
        instances[name] = Instance(name, data / row["file"], row["sense"] == "max", proved, float(row["value"]))
    return instances


class Results:
    """The latest run of each (model, solver, seed), saved after every addition."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.saving = threading.Lock()
        lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
        self.runs = {(run.model, run.solver, run.seed): run for run in (Run(**json.loads(line)) for line in lines)}

    def get(self, model: str, solver: str, seed: int = 0) -> Run | None:
        return self.runs.get((model, solver, seed))

    def add(self, run: Run) -> None:
        with self.saving:
            self.runs[run.model, run.solver, run.seed] = run
            self.save()

    def remove(self, model: str, solver: str, seed: int) -> None:
        with self.saving:
            if self.runs.pop((model, solver, seed), None):
                self.save()

    def save(self) -> None:
        draft = self.path.with_suffix(".tmp")
        draft.write_text("".join(json.dumps(asdict(run)) + "\n" for _, run in sorted(self.runs.items())))
        draft.replace(self.path)
