"""What saving costs, and how many nodes, connections and slots one coordinator carries."""

import json
import os
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import geometric_mean, median

import pages
from checks import require_optimum
from origin import ROOT
from processes import Cluster, cluster, wait_until
from records import Instance
from scaling import cpu_seconds, peak_megabytes

EXAMPLE = Instance("bakery", ROOT / "examples/bakery.lp")
SAVING_SEEDS = range(3)
FAULT_SEEDS = 10_000
WORKERS = [1000, 2000, 3000]
# Workers, slots in each, and the nodes of the tree.
SIMULATED = [(128, 8, 1e9), (1024, 1, 1e9), (512, 8, 1e9), (512, 8, 1e10), (2048, 8, 1e10)]
# Microseconds of the coordinator's time for each message, besides its core.
MESSAGE_COST = 20


def solve(binary: Path, instance: Instance, seed: int, keeps: bool) -> tuple[float, int, float]:
    """The wall time, the nodes, and the processor time of the thread that writes to the store."""
    with tempfile.TemporaryDirectory() as folder:
        command = [str(binary), "solve", str(instance.path), "--json", "--threads", "2", "--seed", str(seed)]
        writing = 0.0
        process = subprocess.Popen(
            command + ["--dir", folder] * keeps, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
        while process.poll() is None:
            try:
                for task in Path(f"/proc/{process.pid}/task").iterdir():
                    if (task / "comm").read_text() == "store\n":
                        writing = int((task / "schedstat").read_text().split()[0]) / 1e9
                process.wait(0.05)
            except (OSError, subprocess.TimeoutExpired):
                pass
        result = json.loads(process.communicate()[0])
        require_optimum(instance, result)
        return result["seconds"], result["nodes"], writing


def saving(binary: Path, instances: list[Instance]) -> str:
    without, kept = (median(solve(binary, EXAMPLE, 0, keeps)[0] for _ in range(15)) for keeps in (False, True))
    fixed, rows, costs, ratios = kept - without, [], [], []
    for instance in instances:
        runs = [[solve(binary, instance, seed, keeps) for keeps in (False, True)] for seed in SAVING_SEEDS]
        plain, saved = (geometric_mean(pair[side][0] for pair in runs) for side in (0, 1))
        writing = median(pair[1][2] for pair in runs)
        costs.append(1 + (fixed + writing / 2) / saved)
        ratios.append(saved / plain)
        rows.append([instance.name, f"{plain:.2f}", f"{saved:.2f}", f"{1e3 * writing:.0f}", f"{costs[-1] - 1:.1%}"])
    return pages.page(
        "The cost of saving",
        "saving",
        f"Keeping a directory costs **{geometric_mean(costs) - 1:.1%}** on the tree set in geometric mean. That counts "
        f"{1e3 * fixed:.0f} ms to make the store and write the result, and the writing thread's share of the two cores. "
        f"The wall times are in the ratio {geometric_mean(ratios):.2f}, but each varies far more from run to run.",
        pages.table(["Model", "Without `--dir`, s", "With it, s", "Writing, ms", "Cost"], rows),
    )


def many_nodes(made: Cluster, nodes: int) -> list[str]:
    coordinator = made.coordinator()
    made.client("submit", str(EXAMPLE.path), "--detach").json()
    each = made.simulator("fill", "--nodes", str(nodes), *made.access).json()["bytes_per_node"]
    time.sleep(5)
    filling = peak_megabytes(coordinator.popen.pid)
    coordinator.kill()
    os.sync()
    with (made.folder / "store.redb").open("rb") as store:
        os.posix_fadvise(store.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    start = time.monotonic()
    coordinator = made.coordinator()
    load = made.simulator("load", "--workers", "1", "--seconds", "1", *made.access)
    listening = time.monotonic() - start
    if (job := made.client("jobs").json()[0])["open_nodes"] < nodes:
        raise SystemExit(f"nodes are lost: {job}")
    wait_until(lambda: made.client("workers").json(), "the worker")
    leasing = wait_until(lambda: made.client("workers").json()[0]["busy_slots"], "a lease")
    load.json()
    disk = (made.folder / "store.redb").stat().st_blocks * 512 / 2**20
    figures = (each, filling, disk, peak_megabytes(coordinator.popen.pid))
    return [f"{nodes:,}", *(f"{figure:.0f}" for figure in figures), f"{listening + leasing:.2f}"]


def many_connections(made: Cluster, workers: int) -> list[str]:
    os.sync()
    coordinator = made.coordinator()
    made.client("submit", str(EXAMPLE.path), "--detach").json()
    made.simulator("fill", "--nodes", str(10**6), *made.access).json()
    options = ["--workers", str(workers), "--seconds", "20"]
    load = made.simulator("load", *options, *made.access)
    time.sleep(6)
    before = cpu_seconds(coordinator.popen.pid), cpu_seconds(load.popen.pid)
    time.sleep(20)
    shares = [
        (cpu_seconds(each.popen.pid) - start) / 20 for each, start in zip((coordinator, load), before, strict=True)
    ]
    if load.popen.wait() != 0:
        print(load.log, flush=True)
        return [f"{workers:,}", "", "", "", "connections drop", "", *(f"{share:.0%}" for share in shares), ""]
    result = load.json()
    sizes = [f"{workers:,}", f"{result['report_bytes'] / 1e3:.0f}", f"{result['reports_per_second']:,.0f}"]
    waits = [f"{result[key]:.1f}" for key in ("median_ms", "p99_ms")]
    return [
        *sizes,
        f"{result['requests']:,}",
        *waits,
        *(f"{share:.0%}" for share in shares),
        f"{peak_megabytes(coordinator.popen.pid):.0f}",
    ]


def real(binary: Path) -> str:
    stores, loads = [], []
    for workers in WORKERS:
        with cluster(binary) as made:
            loads.append(many_connections(made, workers))
            print(loads[-1], flush=True)
    for nodes in (10**6, 10**7):
        with cluster(binary) as made:
            stores.append(many_nodes(made, nodes))
            print(stores[-1], flush=True)
    return pages.page(
        "One coordinator's capacity",
        "capacity",
        "The coordinator is the real program with its defaults, and the workers are synthetic.",
        "## Open nodes",
        "The time to resume runs from the start after a `kill -9`, with nothing in the page cache, to the first lease.",
        pages.table(
            [
                "Nodes",
                "Bytes a node",
                "Peak while filled, MB",
                "On disk, MB",
                "Peak after resuming, MB",
                "Resumes in, s",
            ],
            stores,
        ),
        "## Connections",
        "Each worker has one slot and a TLS connection of its own on loopback. It reports twice a second, and ends its "
        "lease every two seconds on average. The wait runs from that last report to the next lease, as the worker sees it.",
        pages.table(
            ["Workers", "Report, kB", "Reports a second", "Requests", "Median wait, ms", "99th percentile, ms"]
            + ["Coordinator, share of a core", "Workers, share of a core", "Peak, MB"],
            loads,
        ),
    )


def simulated(binary: Path) -> str:
    rows = []
    with cluster(binary) as made:
        half = str(FAULT_SEEDS // 2)
        halves = [made.simulator("faults", "--first", first, "--seeds", half) for first in ("0", half)]
        first, second = (each.json() for each in halves)
        for workers, slots, nodes in SIMULATED:
            options = ["--workers", str(workers), "--slots", str(slots), "--nodes", str(nodes)]
            free, run = (
                made.simulator("scale", *options, *cost).json() for cost in ([], ["--message-cost", str(MESSAGE_COST)])
            )
            sizes = [
                f"{workers * slots:,}",
                f"{workers:,}",
                f"{nodes:.0e}".replace("e+0", "e").replace("e+", "e"),
                f"{run['seconds']:.1f}",
            ]
            rows.append(
                [
                    *sizes,
                    f"{run['busy']:.1%}",
                    f"{run['messages_per_second']:,.0f}",
                    f"{run['coordinator_busy']:.0%}",
                    f"{free['busy']:.1%}",
                ]
            )
    paths = [[f"`{line}`", f"{seeds + second['landmarks'][line]:,}"] for line, seeds in first["landmarks"].items()]
    return pages.page(
        "Simulation",
        "simulation",
        "**Every figure here is simulated.** The coordinator's core is real; the clock, network, disk and workers are not.",
        "## Faults",
        f"{FAULT_SEEDS:,} seeds, with {first['steps'] + second['steps']:,} steps checked, show no violation. The table "
        "counts the seeds whose logs show that each path was taken.",
        pages.table(["In the log", "Seeds"], paths),
        "## Many slots",
        "Latency is 1 ms each way, and a slot solves 100,000 nodes a second. Busy is the tree's work over all the slots' "
        "time from submission to result. The coordinator handles one event at a time, which takes the core's measured "
        f"time and an assumed {MESSAGE_COST} µs for each message.",
        pages.table(
            [
                "Slots",
                "Workers",
                "Nodes",
                "Seconds",
                "Busy",
                "Messages a second",
                "Coordinator busy",
                "Busy if it took no time",
            ],
            rows,
        ),
    )
