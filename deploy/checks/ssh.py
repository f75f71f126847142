"""The ssh script, against an sshd of this check's own that plays two hosts with one home folder."""

import os
import shutil
from pathlib import Path

from harness import DEPLOY, Stage, attempt, free_ports, main, pleach, require, run, searching, until
from models import ENDLESS

SCRIPT = DEPLOY / "ssh/workers"
SERVER = """
ListenAddress 127.0.0.1:{port}
HostKey {folder}/key
AuthorizedKeysFile {folder}/key.pub
PasswordAuthentication no
KbdInteractiveAuthentication no
PidFile none
StrictModes no
UsePAM yes
SetEnv "HOME={folder}/a home"
"""
CLIENT = """
Host dead
Port {dead_port}
Host *
HostName 127.0.0.1
Port {port}
IdentityFile {folder}/key
IdentitiesOnly yes
HostKeyAlias check
UserKnownHostsFile {folder}/known_hosts
"""


def start_sshd(stage: Stage) -> None:
    folder, (port, dead_port) = stage.folder, free_ports(2)
    run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", "key")
    Path("known_hosts").write_text("check " + Path("key.pub").read_text())
    Path("sshd_config").write_text(SERVER.format(folder=folder, port=port))
    Path("ssh_config").write_text(CLIENT.format(folder=folder, port=port, dead_port=dead_port))
    Path("a home").mkdir()
    if os.geteuid() == 0:
        Path("/run/sshd").mkdir(exist_ok=True)
    stage.start("sshd", str(shutil.which("sshd")), "-D", "-e", "-f", folder / "sshd_config")
    stage.await_log("sshd", "listening")
    os.environ["PLEACH_SSH"] = f"ssh -F {folder}/ssh_config"


def check(stage: Stage) -> None:
    require("sshd", "ssh", "ssh-keygen")
    start_sshd(stage)
    stage.coordinator()
    Path("hosts").write_text("# the lab\nalpha\n\n beta  # the old one\r\nalpha")
    stage.callback(attempt, SCRIPT, "stop", "hosts")
    start = (SCRIPT, "start", "hosts", "--access", "worker.toml")

    hostile = "1'; touch ~/marked; echo '$(touch ~/marked)"
    refused = attempt(*start, "--threads", hostile)
    assert refused.returncode == 1 and hostile in refused.stdout, refused
    assert not Path("a home/marked").exists()
    Path("odd").write_text("-oProxyCommand=true\n")
    assert "is not a [user@]host" in attempt(SCRIPT, "status", "odd").stderr

    assert run(*start, "--threads", "1").count("started") == 2
    assert run(*start).count("running") == 2
    assert Path("a home/.pleach-worker/alpha.toml").stat().st_mode & 0o077 == 0
    Path("endless.lp").write_text(ENDLESS.lp())
    pleach("submit", "endless.lp", "--detach")
    assert [worker["slots"] for worker in searching(2)] == [1, 1]

    Path("some").write_text("alpha\ndead\n")
    partial = attempt(SCRIPT, "stop", "some")
    assert partial.returncode == 1 and "alpha: stopped" in partial.stdout and "dead: " in partial.stdout, partial
    status = attempt(SCRIPT, "status", "hosts")
    assert status.returncode == 1 and "alpha: not running" in status.stdout and "beta: running" in status.stdout, status
    run(SCRIPT, "stop", "hosts")
    until("the workers to leave", lambda: not pleach("workers"))
    run("pleach", "cancel", "1")
    assert attempt("pleach", "watch", "1").stderr.count("hands back its nodes") == 2


if __name__ == "__main__":
    main(check)
