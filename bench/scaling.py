"""Two one-thread worker processes over gRPC, against one, against `solve`, and against what two cores allow."""

import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import pages
from checks import require_optimum
from records import Instance
from solvers import measure

LIMIT = 600.0
SEEDS = range(2)


class Timing(NamedTuple):
    seconds: float
    nodes: int
    megabytes: float

    @property
    def rate(self) -> float:
        return self.nodes / self.seconds


def timed(command: list[str], instance: Instance) -> Timing:
    result, seconds, megabytes = measure([*command, str(instance.path), "--json"], LIMIT)
    require_optimum(instance, result)
    return Timing(seconds, result["nodes"], megabytes)


@contextmanager
def service(command: list[str], ready: str) -> Iterator[int]:
    """Runs a process from the moment its log says `ready`, and gives its id."""
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr is not None
        try:
            next(line for line in process.stderr if ready in line)
            yield process.pid
        finally:
            process.terminate()


def cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def peak_megabytes(pid: int) -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


def on_cluster(binary: str, instance: Instance, seed: int) -> tuple[Timing, float]:
    """The job's timing with the largest process's memory, and the coordinator's share of a core."""
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        access = ["--access", f"{folder}/access.toml"]
        commands = [([binary, "coordinator", "--dir", folder, "--listen", "127.0.0.1:0"], "listening")]
        commands += [([binary, "worker", "--threads", "1", *access], "connected")] * 2
        pids = [stack.enter_context(service(command, ready)) for command, ready in commands]
        start, before = time.monotonic(), cpu_seconds(pids[0])
        timing = timed([binary, "submit", "--seed", str(seed), *access], instance)
        share = (cpu_seconds(pids[0]) - before) / (time.monotonic() - start)
        return timing._replace(megabytes=max(map(peak_megabytes, pids))), share


def mean(timings: list[Timing]) -> Timing:
    seconds, nodes, megabytes = zip(*timings, strict=True)
    return Timing(geometric_mean(seconds), round(geometric_mean(nodes)), max(megabytes))


def sample(binary: str, instance: Instance, seed: int) -> tuple[list[Timing], float]:
    """One thread alone, two of those at once, two threads and two workers; and the coordinator's share."""
    solve = [binary, "solve", "--seed", str(seed), "--threads"]
    alone = timed([*solve, "1"], instance)
    with ThreadPoolExecutor() as pool:
        pair = list(pool.map(timed, [[*solve, "1"]] * 2, [instance] * 2))
    threads = timed([*solve, "2"], instance)
    cluster, share = on_cluster(binary, instance, seed)
    return [alone, *pair, threads, cluster], share


def measure_all(title: str, name: str, instances: list[Instance], binary: Path) -> str:
    rows, of_ceiling, of_solve = [], [], []
    for instance in instances:
        samples, shares = zip(*(sample(str(binary), instance, seed) for seed in SEEDS), strict=True)
        alone, *pair, threads, cluster = (mean(list(timings)) for timings in zip(*samples, strict=True))
        share = max(shares)
        ceiling, speed_up = sum(each.rate for each in pair) / alone.rate, alone.seconds / cluster.seconds
        of_ceiling.append(speed_up / ceiling)
        of_solve.append(cluster.seconds / threads.seconds)
        times = [f"{each.seconds:.1f}" for each in (alone, threads, cluster)]
        ratios = [f"{ceiling:.2f}×", f"{speed_up:.2f}×", f"{cluster.rate / alone.rate:.2f}×"]
        rows.append(
            [instance.name, *times, *ratios, f"{share:.1%}", f"{max(cluster.megabytes, threads.megabytes):.0f}"]
        )
    heading = ["Model", "1 thread, s", "2 threads, s", "2 workers, s", "Ceiling", "Speed-up", "In nodes a second"]
    return pages.page(
        title,
        name,
        f"In geometric mean, two worker processes reach **{geometric_mean(of_ceiling):.0%}** of the speed-up that the "
        f"two cores allow, and take {geometric_mean(of_solve):.2f} times as long as `solve --threads 2`.",
        pages.table([*heading, "Coordinator, share of a core", "Largest process, MB"], rows),
    )
