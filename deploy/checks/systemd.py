"""The units pass systemd's own verifier, and their commands make a cluster. No systemd runs them here."""

import shlex
import shutil
import subprocess
from pathlib import Path

from harness import DEPLOY, Stage, attempt, main, pleach, require, stop


def start(stage: Stage, role: str) -> subprocess.Popen[bytes]:
    unit = Path(f"pleach-{role}.service")
    text = (DEPLOY / "systemd" / unit).read_text().replace("/usr/local/bin/pleach", str(shutil.which("pleach")))
    unit.write_text(text)
    verdict = attempt("systemd-analyze", "verify", stage.folder / unit)
    # An unknown setting gets only a warning.
    assert verdict.returncode == 0 and unit.name not in verdict.stderr, verdict.stderr
    (line,) = [line.removeprefix("ExecStart=") for line in text.splitlines() if line.startswith("ExecStart=")]
    line = line.replace("%S/pleach", ".").replace("${CREDENTIALS_DIRECTORY}", ".")
    return stage.start(role, *shlex.split(line), env={"PLEACH_LISTEN": "127.0.0.1:0"})


def check(stage: Stage) -> None:
    require("systemd-analyze")
    coordinator, worker = start(stage, "coordinator"), start(stage, "worker")
    stage.await_log("worker", "connected")
    assert pleach("submit", DEPLOY.parent / "examples/bakery.lp")["status"] == "optimal"
    # Otherwise systemd would call a stopped unit failed.
    assert [stop(worker), stop(coordinator)] == [0, 0]


if __name__ == "__main__":
    main(check)
