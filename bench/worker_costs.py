"""What a worker costs on large models: memory for each thread, memory when idle, and the time to join a job."""

import json
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean

import pages
from processes import Cluster, cluster, wait_until
from solvers import measure
from tiers import Figures, Ledger, Model, parts, peer_step

SECONDS = 15.0
MANY_THREADS = 16
IDLE_JOB_SECONDS = 3
# How long a job gets to finish its root before a worker is to join it.
ROOT_PATIENCE = 90.0
# Models with a dear root, which one thread nevertheless gets past.
JOINED = ["mzzv42z", "rail507", "mzzv11", "unitcal_7"]


def own_peak(binary: Path, model: Model, threads: int) -> Figures:
    command = [str(binary), "solve", str(model.path), "--json", "--threads", str(threads), "--time-limit", str(SECONDS)]
    result, _, megabytes = measure(command, SECONDS)
    if result["status"] not in ("optimal", "limit"):
        raise SystemExit(f"{model.name} ends with {result}")
    return {"megabytes": round(megabytes), "nodes": result.get("nodes", 0)}


def resident_megabytes(pid: int) -> int:
    return int(Path(f"/proc/{pid}/status").read_text().split("VmRSS:")[1].split()[0]) // 1024


def idle_worker(binary: Path, models: Sequence[Model]) -> Figures:
    with cluster(binary) as made:
        made.coordinator()
        worker = made.worker(threads=2)
        worker.await_log("connected")
        before = resident_megabytes(worker.popen.pid)
        for model in models:
            made.client("submit", str(model.path), "--time-limit", str(IDLE_JOB_SECONDS)).json()
        time.sleep(3)
        return {"before": before, "after": resident_megabytes(worker.popen.pid)}


def memory(binary: Path, models: Sequence[Model], ledger: Ledger) -> str:
    rows, growth, against = [], {}, {}
    python = peer_step("only-loading", models[0].path, SECONDS)["megabytes"]
    for model in models:
        one = ledger.figures(model, "pleach", own_peak, binary, model, 1)["megabytes"]
        many = ledger.figures(model, "pleach-many", own_peak, binary, model, MANY_THREADS)["megabytes"]
        peer = ledger.figures(model, "highs", peer_step, "highs-1", model.path, SECONDS)["megabytes"] - python
        growth[model], against[model] = many / one, one / peer
        rows.append([model.label, str(one), str(many), f"{growth[model]:.2f}", str(peer), f"{against[model]:.2f}"])
    means = [
        [
            name,
            *(
                f"{mean([ratios[each] for each in part]):.2f}"
                for ratios in (growth, against)
                for mean in (geometric_mean, max)
            ),
        ]
        for name, part in parts(models)
    ]
    idle = ledger.figures(models[0], "pleach-idle", idle_worker, binary, models)
    return pages.page(
        "Memory",
        "memory",
        f"The peak of `pleach solve`, coordinator included, in {SECONDS:.0f} s. HiGHS has one thread, and its figure leaves out "
        f"the {python} MB of Python.",
        pages.table(
            ["Models", f"{MANY_THREADS} threads over one: geometric mean", "Worst", "One over HiGHS", "Worst"], means
        ),
        pages.table(["Model", "One thread, MB", f"{MANY_THREADS} threads", "Ratio", "HiGHS", "Ratio"], rows),
        f"A worker with two threads has {idle['before']} MB before its first job, and {idle['after']} MB when it has been idle for "
        f"3 s after {IDLE_JOB_SECONDS} s on each of these models.",
    )


def nodes_so_far(made: Cluster) -> int:
    command = [str(made.binary), "result", "1", "--json", *made.access]
    return int(json.loads(subprocess.run(command, capture_output=True, text=True, check=False).stdout)["nodes"])


def time_to_join(binary: Path, model: Model) -> Figures:
    """The first worker stops at a few nodes and leaves. A second then gets a limit of one node more."""
    with cluster(binary) as made:
        made.coordinator()
        first = made.worker()
        stopped = made.client("submit", str(model.path), "--node-limit", "3", "--time-limit", str(ROOT_PATIENCE)).json()
        if stopped["status"] != "limit" or stopped["nodes"] < 3:
            return {"seconds": None}
        first.kill()
        made.client("continue", "1", "--node-limit", "4", "--detach").json()
        second = made.worker()
        second.await_log("job started")
        seconds = wait_until(lambda: nodes_so_far(made) > 3, "a node")
        return {"seconds": round(seconds, 2), "root": stopped["seconds"]}


def joining(binary: Path, models: Sequence[Model], ledger: Ledger) -> str:
    joins = [
        (model, ledger.figures(model, "pleach", time_to_join, binary, model))
        for model in models
        if model.name in JOINED
    ]
    rows = [
        [model.label, *(f"{each[key]:.2f}" for key in ("root", "seconds"))]
        for model, each in joins
        if each["seconds"] is not None
    ]
    return pages.page(
        "Joining a job",
        "joining",
        "A one-thread worker solves three nodes and leaves. A new one then takes the job up, and its seconds count from when it "
        "has the model until it has solved a node and branched on it.",
        pages.table(["Model", "First worker, to three nodes", "New worker, to its first node"], rows),
    )
