"""The two sbatch scripts, on a Slurm of this check's own with two nodes on loopback."""

import json
import os
import socket
from pathlib import Path

from harness import DEPLOY, Stage, Word, attempt, free_ports, main, pleach, require, run, searching, until
from models import ENDLESS, SOLVABLE

CONFIGURATION = """
ClusterName=pleach
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation={folder}/slurmctld
SlurmdSpoolDir={folder}/slurmd-%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd-%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=one NodeHostname={host} NodeAddr=127.0.0.1 Port={ports[1]} CPUs=4
NodeName=two NodeHostname={host} NodeAddr=127.0.0.1 Port={ports[2]} CPUs=4
PartitionName=all Nodes=one,two Default=YES
"""


def start_slurm(stage: Stage) -> None:
    folder, host = stage.folder, socket.gethostname().split(".")[0]
    Path("slurm.conf").write_text(CONFIGURATION.format(folder=folder, host=host, ports=free_ports(3)))
    os.environ |= {"SLURM_CONF": str(folder / "slurm.conf"), "PLEACH_LISTEN": "127.0.0.1:0"}
    # munged insists that all can reach its socket.
    folder.chmod(0o755)
    Path("munge.key").touch(0o600)
    Path("munge.key").write_bytes(os.urandom(128))
    files = {"socket": "socket", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
    stage.start("munged", "munged", "--foreground", *(f"--{key}={folder}/munge.{end}" for key, end in files.items()))
    until("munged", Path("munge.socket").exists)
    stage.start("slurmctld", "slurmctld", "-D")
    for node in ["one", "two"]:
        stage.start(f"slurmd-{node}", "slurmd", "-D", "-N", node)
    until("idle nodes", lambda: attempt("sinfo", "--noheader", "--format=%D %t").stdout == "2 idle\n")
    stage.callback(cancel_all)


def cancel_all() -> None:
    run("scancel", "--partition=all")
    until("an empty queue", lambda: not run("squeue", "--noheader"))


def sbatch(name: str, options: str, script: str, *arguments: Word) -> str:
    command = ["sbatch", "--parsable", f"--output={name}.log", *options.split()]
    return run(*command, DEPLOY / "slurm" / script, *arguments).strip()


def ending(job: str) -> str:
    def state() -> str | None:
        state = run("squeue", "--noheader", "--states=all", "--format=%T", f"--jobs={job}").strip()
        return None if state in ("PENDING", "RUNNING", "COMPLETING") else state

    return until(f"the end of Slurm's job {job}", state)


def reaches_the_optimum_while_workers_come_and_go(stage: Stage) -> None:
    Path("a model.lp").write_text(SOLVABLE.lp())
    solve = sbatch("solve", "--ntasks=1 --cpus-per-task=1", "solve.sbatch", "a model.lp", "best.sol", "--seed", "3")
    directory = stage.folder / f"pleach-{solve}"
    os.environ["PLEACH_ACCESS"] = str(directory / "access.toml")
    stage.await_log("solve", "listening")
    searching(1)
    access = ("--access", directory / "worker.toml")
    doomed = sbatch("doomed", "--nodes=2 --ntasks=2", "workers.sbatch", *access)
    patient = sbatch("patient", "--cpus-per-task=2", "workers.sbatch", *access, "--idle-timeout=5")
    slots = sorted(worker["slots"] for worker in searching(4))
    assert slots == [1, 1, 1, min(2, len(os.sched_getaffinity(0)))], slots
    run("scancel", doomed)
    stage.await_log("solve", "hands back its nodes")

    assert [ending(job) for job in (solve, doomed, patient)] == ["COMPLETED", "CANCELLED", "COMPLETED"]
    assert 'cause="idle"' in stage.await_log("patient", "leaving")
    result = json.loads((directory / "result.json").read_text())
    assert result["status"] == "optimal" and round(result["objective"], 6) == SOLVABLE.optimum(), result
    run("pleach", "check", "a model.lp", "best.sol")


def stops_before_the_wall_time_and_resumes(stage: Stage) -> None:
    Path("endless.lp").write_text(ENDLESS.lp())
    os.environ |= {"PLEACH_DIR": "kept", "PLEACH_ACCESS": "kept/access.toml"}
    first = sbatch("first", "--time=60", "solve.sbatch", "endless.lp", "so-far.sol")
    stage.await_log("first", "listening")
    until("a solution", lambda: any(job["nodes"] and job["objective"] for job in pleach("jobs")))
    # Slurm looks at the clock every 30 s, and sends the signal if it would be late the next time.
    run("scontrol", "update", f"JobId={first}", "EndTime=now+90seconds")
    assert ending(first) == "COMPLETED"
    stage.await_log("first", "PLEACH_DIR=")
    run("pleach", "check", "endless.lp", "so-far.sol")
    before = json.loads(Path("kept/result.json").read_text())

    second = sbatch("second", "", "solve.sbatch", "endless.lp", "so-far.sol")
    stage.await_log("second", "listening")
    searching(1)
    run("pleach", "cancel", "1")
    assert ending(second) == "COMPLETED"
    after = json.loads(Path("kept/result.json").read_text())
    assert after["nodes"] > before["nodes"] and after["objective"] <= before["objective"], (before, after)


def fails_on_a_missing_model(stage: Stage) -> None:
    assert ending(sbatch("missing", "", "solve.sbatch", "missing.lp", "none.sol")) == "FAILED"
    stage.await_log("missing", "error: missing.lp")


def check(stage: Stage) -> None:
    require("munged", "slurmctld", "slurmd", "sbatch", root=True)
    start_slurm(stage)
    stops_before_the_wall_time_and_resumes(stage)
    del os.environ["PLEACH_DIR"]
    reaches_the_optimum_while_workers_come_and_go(stage)
    fails_on_a_missing_model(stage)


if __name__ == "__main__":
    main(check)
