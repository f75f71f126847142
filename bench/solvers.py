"""Runs one solver on one model in a process of its own."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from origin import Origin
from records import Instance, Results, Run

GAP = 1e-6
THREADS = 2
# A solver this far past its time limit is killed, and counts as stopped at the limit.
GRACE_SECONDS = 15
# Each peer's name in `peer.py`, and its threads. SCIP's tree search is sequential.
PEERS = {
    "scip": ("scip", 1),
    "cbc-1": ("cbc", 1),
    "cbc-2": ("cbc", THREADS),
    "highs": ("highs", THREADS),
    "highs-1": ("highs", 1),
    "gcg": ("gcg", 1),
}
# GCG needs an older SCIP, and so an environment of its own.
GCG_PYTHON = Path(__file__).with_name(".venv-gcg") / "bin/python"
# Pleach with one part switched off, to measure what that part contributes.
ABLATIONS = {
    "pleach": [],
    "no-presolve": ["presolve=off"],
    "no-root-cuts": ["root-cuts=off"],
    "no-node-cuts": ["node-cuts=off"],
    "no-pool": ["pool=off"],
    "no-heuristics": ["heuristics=off"],
    "no-conflicts": ["conflicts=off"],
}


def kill_group(leader: int) -> None:
    """Cbc is a child of `peer.py`, and would slow every later run if it outlived that."""
    with suppress(ProcessLookupError):
        os.killpg(leader, signal.SIGKILL)


def measure(command: list[str], limit: float) -> tuple[dict[str, Any], float, float]:
    """The JSON that a command prints, its wall time, and its peak memory in megabytes."""
    start = time.monotonic()
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True, start_new_session=True
    ) as process:
        assert process.stdout is not None
        killer = threading.Timer(limit + GRACE_SECONDS, kill_group, [process.pid])
        killer.start()
        try:
            output = process.stdout.read()
            _, _, usage = os.wait4(process.pid, 0)
        finally:
            killer.cancel()
            kill_group(process.pid)
    seconds = time.monotonic() - start
    silent = {"status": "limit" if seconds > limit else "failed"}
    lines = output.splitlines()
    return json.loads(lines[-1]) if lines else silent, seconds, usage.ru_maxrss / 1024


def run_solver(solver: str, instance: Instance, limit: float, seed: int, binary: Path) -> Run:
    """Pleach is timed from outside, start-up included; a peer by its own clock, without loading Python."""
    options = ["--time-limit", str(limit), "--gap", str(GAP)]
    if solver in PEERS:
        name, threads = PEERS[solver]
        script = str(Path(__file__).with_name("peer.py"))
        python = str(GCG_PYTHON) if name == "gcg" else sys.executable
        command = [python, script, name, str(instance.compact or instance.path), "--threads", str(threads)]
    else:
        command = [str(binary), "solve", str(instance.path), "--json", "--seed", str(seed), *instance.options]
        command += ["--threads", str(instance.threads or THREADS)]
        command += [word for setting in ABLATIONS[solver] for word in ("--set", setting)]
    result, seconds, megabytes = measure(command + options, limit)
    if solver in PEERS:
        seconds = result.get("seconds", seconds)
    bound = result.get("bound")
    return Run(
        model=instance.name,
        solver=solver,
        seed=seed,
        status=result["status"],
        objective=result.get("objective"),
        bound=bound if bound is not None and abs(bound) < 1e20 else None,
        nodes=result.get("nodes", 0),
        seconds=round(min(seconds, limit), 3),
        megabytes=round(megabytes, 1),
        root_bound=result.get("root_bound"),
        work=result.get("work"),
    )


@dataclass
class Bench:
    results: Results
    binary: Path
    origin: Origin
    # Only instances with this in their name are run.
    only: str = ""
    # The solvers whose saved runs stand.
    kept: set[str] = field(default_factory=set)
    # The peers that may be run at all.
    peers: set[str] = field(default_factory=set)

    def chosen(self, instances: Iterable[Instance]) -> list[Instance]:
        """A set that ran nothing would pass its check, so that is an error."""
        chosen = [each for each in instances if self.only in each.name]
        if not chosen:
            raise SystemExit(f"no model is selected{f' by --only {self.only}' if self.only else ''}")
        return chosen

    def solve(self, instance: Instance, limit: float, seed: int = 0) -> Run:
        run = self.run("pleach", instance, limit, seed)
        assert run is not None
        return run

    def run(self, solver: str, instance: Instance, limit: float, seed: int = 0) -> Run | None:
        is_wanted = solver not in PEERS or solver in self.peers
        if is_wanted and (solver not in self.kept or not self.results.get(instance.name, solver, seed)):
            run = run_solver(solver, instance, limit, seed, self.binary)
            self.results.add(replace(run, commit=self.origin.commit, processor=self.origin.processor))
            print(f"{run.model:16} {solver:14} {run.status:8} {run.seconds:8.2f} s", flush=True)
        return self.results.get(instance.name, solver, seed)
