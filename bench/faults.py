"""Random faults against real processes in network namespaces. Needs root, iproute2 and nftables."""

import itertools
import os
import random
import re
import signal
import subprocess
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import mean
from typing import Any

import pages
from processes import Cluster, Process, cluster
from records import OPTIMUM_TOLERANCE, Instance, read_instances

FAULTS = 100
LINEAR = ["gen-ip021", "mas74", "pk1", "gen-ip054"]
ASSIGNMENTS = ["d10100", "d20100"]
HOSTS = [f"pleach-{os.getpid()}-{name}" for name in ("hub", "a", "b")]
ADDRESS = "10.77.0.1:7711"
LONGEST_OUTAGE = 9.0
MOST_LOST = 10.0
POLL = 0.2


def inside(host: str) -> list[str]:
    return ["ip", "netns", "exec", host]


@contextmanager
def network() -> Iterator[None]:
    """The coordinator's host holds a bridge, and each worker's a cable to it. Nothing leads outside."""
    hub = HOSTS[0]
    commands = [f"netns add {host}" for host in HOSTS]
    commands += [f"-n {hub} link add lan type bridge", f"-n {hub} addr add 10.77.0.1/24 dev lan"]
    commands += [f"-n {hub} link set {device} up" for device in ("lan", "lo")]
    for number, host in enumerate(HOSTS[1:], 2):
        commands += [
            f"-n {hub} link add port{number} type veth peer name eth0 netns {host}",
            f"-n {hub} link set port{number} master lan up",
            f"-n {host} addr add 10.77.0.{number}/24 dev eth0",
            f"-n {host} link set eth0 up",
        ]
    try:
        for command in commands:
            subprocess.run(["ip", *command.split()], check=True)
        yield
    finally:
        for host in HOSTS:
            subprocess.run(["ip", "netns", "delete", host], check=False)


def filter_packets(host: str, dropped: list[str]) -> None:
    chains = "".join(f"chain {hook} {{ type filter hook {hook} priority 0; policy drop; }}\n" for hook in dropped)
    rules = f"flush ruleset\ntable inet cut {{\n{chains}}}\n"
    subprocess.run([*inside(host), "nft", "-f", "-"], input=rules, text=True, check=True)


def require(holds: bool, violation: str) -> None:
    if not holds:
        raise SystemExit(f"violation: {violation}")


@dataclass
class Job:
    instance: Instance
    follower: Process
    id: int
    best: float = float("inf")
    seconds: float = 0.0

    def announced(self) -> float:
        rows = [
            line[1:].split() for line in self.follower.log.splitlines(keepends=True) if re.match(r"\*.*%.*\n", line)
        ]
        column = 4 if self.instance.name in ASSIGNMENTS else 3
        return min([self.best, *(float(row[column]) for row in rows)])

    def check(self, state: dict[str, Any], announced: float) -> None:
        name, optimum = self.instance.name, self.instance.value
        slack = OPTIMUM_TOLERANCE * max(1.0, abs(optimum))
        objective = float("inf") if state["objective"] is None else state["objective"]
        require(state["status"] in ("queued", "running", "optimal"), f"{name} ends with {state}")
        require(state["bound"] is None or state["bound"] <= optimum + slack, f"{name} has the bound {state['bound']}")
        # The log shows ten digits.
        require(objective <= announced + 1e-9 * abs(optimum), f"{name} has lost its incumbent {announced}")
        require(state["status"] != "optimal" or abs(objective - optimum) <= slack, f"{name} ends with {state}")
        self.best, self.seconds = objective, state["seconds"]


class Storm:
    """Keeps one linear and one assignment job under way, and checks all that it sees of them."""

    def __init__(self, made: Cluster, supplies: list[list[Instance]]) -> None:
        self.cluster, self.random = made, random.Random(1)
        self.coordinator = made.coordinator(ADDRESS, inside(HOSTS[0]))
        self.workers = [made.worker(inside(host)) for host in HOSTS[1:]]
        self.supplies = [itertools.cycle(supply) for supply in supplies]
        self.jobs: list[Job] = []
        self.current = [self.submit(next(supply)) for supply in self.supplies]
        # By process id: each connected worker's id and nodes, and when those last grew.
        self.seen: dict[int, tuple[int, int, float]] = {}

    def ask(self, *arguments: str) -> Process:
        return self.cluster.client(*arguments, prefix=inside(HOSTS[0]))

    def submit(self, instance: Instance) -> Job:
        follower = self.ask("submit", str(instance.path))
        follower.await_log("submitted as job")
        self.jobs.append(Job(instance, follower, len(self.jobs) + 1))
        return self.jobs[-1]

    def look(self, refills: bool = True) -> None:
        announced = [job.announced() for job in self.jobs]
        states = self.ask("jobs").json()
        require([state["id"] for state in states] == [job.id for job in self.jobs], "a job is lost or doubled")
        for job, state, best in zip(self.jobs, states, announced, strict=True):
            job.check(state, best)
        for lane, job in enumerate(self.current):
            if refills and states[job.id - 1]["status"] == "optimal":
                self.current[lane] = self.submit(next(self.supplies[lane]))
        before, self.seen = self.seen, {}
        for worker in self.ask("workers").json():
            pid, state = int(worker["name"].rsplit(":", 1)[1]), (worker["id"], worker["nodes"])
            self.seen[pid] = before[pid] if before.get(pid, ())[:2] == state else (*state, time.monotonic())

    def settle(self) -> None:
        """Waits until every worker has just been seen to solve nodes."""
        start = time.monotonic()
        while True:
            self.look()
            states = [self.seen.get(worker.popen.pid, (0, 0, 0.0)) for worker in self.workers]
            if all(nodes > 0 and grew > start for _, nodes, grew in states):
                return
            require(time.monotonic() < start + 120, "the workers do not get back to work")
            time.sleep(POLL)

    def outage(self, victims: list[Process], seconds: float, can_look: bool, end: Callable[[], None]) -> float:
        """Lets an outage run, and returns the longest that a victim's work went for nothing or its nodes lay idle.

        That runs from its last report seen until it has given up the connection and its nodes are requeued. It is
        nothing if the connection outlasts the outage.
        """
        start, lost, is_over = time.monotonic(), 0.0, False
        waiting = {each: (self.seen[each.popen.pid], each.log.count("trying again")) for each in victims}
        while waiting or not is_over:
            if not is_over and time.monotonic() >= start + seconds:
                end()
                is_over, start = True, time.monotonic()
            if can_look or is_over:
                self.look()
            for victim, ((old_id, _, reported), complaints) in list(waiting.items()):
                now_id, _, grew = self.seen.get(victim.popen.pid, (None, 0, 0.0))
                state = Path(f"/proc/{victim.popen.pid}/stat")
                is_working = state.exists() and state.read_text().rsplit(")", 1)[1].split()[0] not in "TZ"
                has_stopped = not is_working or victim.log.count("trying again") > complaints
                if has_stopped and (now_id != old_id or not can_look):
                    lost = max(lost, time.monotonic() - reported)
                    del waiting[victim]
                elif is_over and now_id == old_id and grew > start + 1:
                    del waiting[victim]
            time.sleep(POLL / 2)
        return lost

    def kill_worker(self, number: int, seconds: float) -> float:
        victim = self.workers[number]
        victim.kill()
        lost = self.outage([victim], seconds / 10, True, lambda: None)
        self.workers[number] = self.cluster.worker(inside(HOSTS[1 + number]))
        return lost

    def freeze_worker(self, number: int, seconds: float) -> float:
        victim = self.workers[number]
        victim.popen.send_signal(signal.SIGSTOP)
        return self.outage([victim], seconds, True, lambda: victim.popen.send_signal(signal.SIGCONT))

    def partition(self, number: int, seconds: float) -> float:
        host = HOSTS[1 + number]
        filter_packets(host, self.random.choice([["input"], ["output"], ["input", "output"]]))
        return self.outage([self.workers[number]], seconds, True, lambda: filter_packets(host, []))

    def freeze_coordinator(self, _: int, seconds: float) -> float:
        self.coordinator.popen.send_signal(signal.SIGSTOP)
        return self.outage(self.workers, seconds, False, lambda: self.coordinator.popen.send_signal(signal.SIGCONT))

    def kill_coordinator(self, _: int, seconds: float) -> float:
        """What is lost is how far the jobs' clocks go back, and the work since the last reports."""
        self.coordinator.kill()
        unreported = time.monotonic() - min(grew for _, _, grew in self.seen.values())
        clocks = [(job, job.seconds) for job in self.current]
        time.sleep(seconds / 10)
        self.coordinator = self.cluster.coordinator(ADDRESS, inside(HOSTS[0]))
        self.seen, restarted = {}, time.monotonic()
        self.look()
        # A job that a worker has rejoined has been running again since the restart at the earliest.
        since = time.monotonic() - restarted
        return unreported + max(0.0, *(clock - job.seconds + since for job, clock in clocks))


def run(binary: Path, data: Path) -> str:
    linear, assignments = read_instances(data, "mps"), read_instances(data, "gap/yagiura")
    supplies = [[linear[name] for name in LINEAR], [assignments[name] for name in ASSIGNMENTS]]
    # So that the processes and namespaces are removed then too.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    losses: dict[str, list[float]] = defaultdict(list)
    with network(), cluster(binary) as made:
        storm = Storm(made, supplies)
        kinds = {
            "`kill -9` of a worker": storm.kill_worker,
            "`kill -9` of the coordinator": storm.kill_coordinator,
            "SIGSTOP of a worker": storm.freeze_worker,
            "SIGSTOP of the coordinator": storm.freeze_coordinator,
            "A partition, one way or both": storm.partition,
        }
        for kind in storm.random.choices(list(kinds), k=FAULTS):
            time.sleep(storm.random.uniform(0, 1))
            storm.settle()
            losses[kind].append(kinds[kind](storm.random.randrange(2), storm.random.uniform(0.5, LONGEST_OUTAGE)))
            print(f"{kind}: {losses[kind][-1]:.1f} s lost", flush=True)
        results = [job.follower.json() for job in storm.jobs]
        require(all(result["status"] == "optimal" for result in results), "a job is not optimal")
        storm.look(refills=False)
        leaving = []
        storm.current = [storm.submit(supply[-1]) for supply in supplies]
        for number in (0, 1) * 5:
            storm.settle()
            start = time.monotonic()
            storm.workers[number].popen.terminate()
            require(storm.workers[number].popen.wait() == 0, "a worker failed to leave")
            leaving.append(time.monotonic() - start)
            storm.workers[number] = made.worker(inside(HOSTS[1 + number]))
    worst = max(max(each) for each in losses.values())
    require(worst <= MOST_LOST, f"a fault lost {worst:.1f} s")
    priced = sum(job.instance.name in ASSIGNMENTS for job in storm.jobs[: len(results)])
    rows = [[kind, str(len(lost)), f"{mean(lost):.1f}", f"{max(lost):.1f}"] for kind, lost in sorted(losses.items())]
    return pages.page(
        "Faults",
        "faults",
        f"Through {FAULTS} random faults, {len(results) - priced} linear and {priced} assignment jobs all ended at "
        "their known optima, each followed by one `submit`. No bound passed an optimum, and no acknowledged job or "
        f"announced incumbent was lost. No fault lost more than **{worst:.1f} s** of search.",
        pages.table(["Fault", "Count", "Mean loss, s", "Largest loss, s"], rows),
        f"In {len(leaving)} tries, a busy worker left at most {max(leaving):.2f} s after SIGTERM.",
    )
