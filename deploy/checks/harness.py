"""What the checks share: commands, waiting, and a folder whose processes end with it."""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")
Word = str | Path

DEPLOY = Path(__file__).resolve().parents[1]
PATIENCE = 180
HOSTILE_NAME = '=1+1 "a" <img src=x onerror=alert(1)>\\\nnext'


class Skipped(Exception):
    """This machine cannot run the check."""


def require(*programs: str, root: bool = False) -> None:
    if missing := [program for program in programs if not shutil.which(program)]:
        raise Skipped(f"this machine lacks {', '.join(missing)}")
    if root and os.geteuid() != 0:
        raise Skipped("it needs root")


def attempt(*command: Word, stdin: str = "") -> subprocess.CompletedProcess[str]:
    return subprocess.run(command, check=False, input=stdin, capture_output=True, text=True, timeout=2 * PATIENCE)


def run(*command: Word, stdin: str = "") -> str:
    done = attempt(*command, stdin=stdin)
    assert done.returncode == 0, f"{command} ended with {done.returncode}:\n{done.stdout}{done.stderr}"
    return done.stdout


def pleach(*arguments: Word) -> Any:
    return json.loads(run("pleach", *arguments, "--json"))


def until(what: str, test: Callable[[], T | None]) -> T:
    """Waits for something true, and returns it."""
    deadline = time.monotonic() + PATIENCE
    while not (outcome := test()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return outcome


def searching(count: int) -> list[Any]:
    """Waits until there are just so many workers and each has solved a node, and lists them."""

    def ready() -> list[Any] | None:
        workers = pleach("workers")
        return workers if len(workers) == count and all(worker["nodes"] for worker in workers) else None

    return until(f"{count} workers to search", ready)


def free_ports(count: int) -> list[int]:
    """From below the range that the kernel hands out, so that no connection takes one before it is used."""
    ports = []
    for port in range(20000 + os.getpid() % 1000 * 10, 32000):
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        ports.append(port)
        if len(ports) == count:
            break
    return ports


def fetch(url: str, token: str = "") -> str | None:
    """The body, or None unless the answer is a success."""
    request = urllib.request.Request(url, headers={"Authorization": f"Bearer {token}"} if token else {})
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=30) as answer:
            return str(answer.read().decode())
    except OSError:
        return None


class Stage(ExitStack):
    """The working folder of a check. What is started on it is stopped with it."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.folder = folder

    def start(self, name: str, *command: Word, env: Mapping[str, str] | None = None) -> subprocess.Popen[bytes]:
        with (self.folder / f"{name}.log").open("w") as log:
            environment = {**os.environ, **(env or {})}
            process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=environment)
        self.callback(stop, process)
        return process

    def await_log(self, name: str, text: str) -> str:
        def line() -> str | None:
            path = self.folder / f"{name}.log"
            lines = path.read_text().splitlines(keepends=True) if path.exists() else []
            return next((line for line in lines if text in line and line.endswith("\n")), None)

        return until(f"{text!r} in {name}.log", line)

    def coordinator(self) -> tuple[subprocess.Popen[bytes], str]:
        """Starts one in this folder, and returns it with the address of its page."""
        options = ["--dir=.", "--listen=127.0.0.1:0", "--http=127.0.0.1:0", "--log-format=json"]
        process = self.start("coordinator", "pleach", "coordinator", *options)
        return process, json.loads(self.await_log("coordinator", "listening"))["page"]


def stop(process: subprocess.Popen[bytes]) -> int:
    process.terminate()
    try:
        return process.wait(30)
    except subprocess.TimeoutExpired:
        process.kill()
        return process.wait()


@contextmanager
def staged() -> Iterator[Stage]:
    with tempfile.TemporaryDirectory(prefix="pleach-check-", ignore_cleanup_errors=True) as folder:
        os.chdir(folder)
        # A check must not find the user's own cluster.
        for name in [name for name in os.environ if name.startswith(("PLEACH_", "SLURM_", "SBATCH_", "RUST_LOG"))]:
            del os.environ[name]
        os.environ["PLEACH_ACCESS"] = f"{folder}/access.toml"
        with Stage(Path(folder)) as stage:
            try:
                yield stage
            except AssertionError:
                for log in sorted(stage.folder.glob("*.log")):
                    print(f"--- {log.name}", *log.read_text().splitlines()[-30:], sep="\n", file=sys.stderr)
                raise


def main(check: Callable[[Stage], None]) -> None:
    name, start = Path(sys.argv[0]).stem, time.monotonic()
    try:
        with staged() as stage:
            check(stage)
    except Skipped as reason:
        print(f"{name}: SKIPPED, since {reason}")
    else:
        print(f"{name}: passed in {time.monotonic() - start:.0f} s")
