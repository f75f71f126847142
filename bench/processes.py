"""A coordinator and its workers as processes whose logs are files."""

import json
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any


def wait_until(test: Callable[[], object], what: str, patience: float = 300) -> float:
    """Returns how long it took."""
    start = time.monotonic()
    while not test():
        if time.monotonic() > start + patience:
            raise SystemExit(f"gave up waiting for {what}")
        time.sleep(0.01)
    return time.monotonic() - start


class Process:
    def __init__(self, command: Sequence[str], folder: Path) -> None:
        with tempfile.NamedTemporaryFile(dir=folder, suffix=".log", delete=False) as log:
            self.popen = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True)
            self.log_file = Path(log.name)

    @property
    def log(self) -> str:
        return self.log_file.read_text()

    def await_log(self, text: str) -> float:
        return wait_until(lambda: text in self.log, f"{text!r} from {self.popen.args!r}")

    def kill(self) -> None:
        self.popen.kill()
        self.popen.wait()

    def json(self) -> Any:
        """Waits for it to end well, and returns what it printed."""
        output, _ = self.popen.communicate()
        if self.popen.returncode != 0:
            raise SystemExit(f"{self.popen.args!r} failed: {self.log}")
        return json.loads(output)


class Cluster:
    def __init__(self, binary: Path, folder: Path) -> None:
        self.binary, self.folder = binary, folder
        self.access = ["--access", str(folder / "access.toml")]
        self.processes: list[Process] = []

    def start(self, command: Sequence[str]) -> Process:
        self.processes = [each for each in self.processes if each.popen.poll() is None]
        self.processes.append(Process(command, self.folder))
        return self.processes[-1]

    def coordinator(self, listen: str = "127.0.0.1:0", prefix: Sequence[str] = ()) -> Process:
        process = self.start([*prefix, str(self.binary), "coordinator", "--dir", str(self.folder), "--listen", listen])
        process.await_log("listening")
        return process

    def worker(self, prefix: Sequence[str] = (), threads: int = 1) -> Process:
        return self.start([*prefix, str(self.binary), "worker", "--threads", str(threads), *self.access])

    def client(self, *arguments: str, prefix: Sequence[str] = ()) -> Process:
        return self.start([*prefix, str(self.binary), *arguments, "--json", *self.access])

    def simulator(self, *arguments: str) -> Process:
        return self.start([str(self.binary.with_name("pleach-simulator")), *arguments])


@contextmanager
def cluster(binary: Path) -> Iterator[Cluster]:
    with tempfile.TemporaryDirectory() as folder:
        made = Cluster(binary, Path(folder))
        try:
            yield made
        finally:
            for process in made.processes:
                process.kill()
