"""The image on a base made by debootstrap, under Compose and as the Kubernetes manifests would run it."""

import json
import os
import shutil
from functools import partial
from pathlib import Path
from typing import Any

from harness import DEPLOY, Skipped, Stage, attempt, fetch, free_ports, main, pleach, require, run, searching, until
from manifests import manifest, pod_of
from models import ENDLESS, SOLVABLE

NAME = f"pleach-check-{os.getpid()}"


def build_image(stage: Stage) -> None:
    # The first stage unpacks the required packages, which is all that the image needs.
    made = attempt("debootstrap", "--foreign", "--variant=minbase", debian_release(), "base")
    if made.returncode != 0:
        raise Skipped(f"debootstrap could not make a base: {(made.stdout + made.stderr).splitlines()[-1]}")
    run("tar", "--create", "--file=base.tar", "--directory=base", "--exclude=*.deb", ".")
    run("docker", "import", "base.tar", f"{NAME}-base")
    stage.callback(run, "docker", "rmi", f"{NAME}-base")
    run(DEPLOY / "container/build", NAME, "--build-arg", f"BASE={NAME}-base")
    stage.callback(run, "docker", "rmi", NAME)
    assert run("docker", "run", "--rm", "--network=none", "--entrypoint=id", NAME, "-u") != "0\n"


def debian_release() -> str:
    """This machine's, so that the base has the glibc that the binary was built with."""
    facts = dict(line.split("=", 1) for line in Path("/etc/os-release").read_text().splitlines() if "=" in line)
    return facts.get("VERSION_CODENAME", "stable") if facts["ID"] == "debian" else "stable"


def use_access(text: str, address: str, port: int) -> None:
    assert address in text
    Path("access.toml").write_text(text.replace(address, f"127.0.0.1:{port}"))


def under_compose(stage: Stage, program: list[str]) -> None:
    port, page_port = free_ports(2)
    os.environ |= {"PLEACH_IMAGE": NAME, "PLEACH_PORT": str(port), "PLEACH_PAGE_PORT": str(page_port)}
    compose = [*program, f"--project-name={NAME}", f"--file={DEPLOY}/container/compose.yaml"]
    inside = [*compose, "exec", "-T", "coordinator"]
    stage.callback(run, *compose, "down", "--volumes")
    run(*compose, "up", "--detach")
    until("the coordinator", lambda: fetch(f"http://127.0.0.1:{page_port}/healthz"))
    use_access(run(*inside, "cat", "/state/client.toml"), "coordinator:7711", port)

    run(*inside, "pleach", "submit", "/dev/stdin", "--name=split", "--detach", stdin=SOLVABLE.lp())
    searching(1)
    # Containers may start slowly, and the job must not end meanwhile.
    Path("endless.lp").write_text(ENDLESS.lp())
    pleach("submit", "endless.lp", "--priority=1", "--detach")
    run(*compose, "up", "--detach", "--scale", "worker=3")
    assert [worker["slots"] for worker in searching(3)] == [1, 1, 1]
    doomed = run(*compose, "ps", "-q", "worker").split()[-1]
    before = pleach("result", "1")["nodes"]
    run("pleach", "cancel", "2")
    until("the job to go on", lambda: pleach("result", "1")["nodes"] > before)
    run("docker", "stop", doomed)
    assert run("docker", "inspect", "--format={{.State.ExitCode}}", doomed) == "0\n"

    assert "hands back its nodes" in attempt("pleach", "watch", "1").stderr
    result = pleach("result", "1")
    assert result["status"] == "optimal" and round(result["objective"], 6) == SOLVABLE.optimum(), result

    run(*compose, "down")
    run(*compose, "up", "--detach", "coordinator")
    until("the new coordinator", lambda: fetch(f"http://127.0.0.1:{page_port}/healthz"))
    assert pleach("result", "1", "--solution=best.sol") == result
    run("pleach", "check", "/dev/stdin", "best.sol", stdin=SOLVABLE.lp())


def start_pod(stage: Stage, pod: Any, volume: str, *options: str) -> str:
    (container,) = pod["containers"]
    (mount,) = container["volumeMounts"]
    user = "{runAsUser}:{runAsGroup}".format(**pod["securityContext"])
    confines = ["--read-only", "--cap-drop=ALL", f"--user={user}", f"--volume={volume}:{mount['mountPath']}"]
    started = run(
        "docker", "run", "--detach", f"--network={NAME}", *confines, *options, NAME, *container["args"]
    ).strip()
    stage.callback(run, "docker", "rm", "--force", started)
    return started


def as_pods(stage: Stage) -> None:
    """Tries the manifests' arguments, users, mounts, probes and service name, with Docker in the kubelet's place."""
    service, coordinator, worker = manifest("Service")["metadata"], pod_of("StatefulSet"), pod_of("Deployment")
    for kind in ["network", "volume"]:
        run("docker", kind, "create", NAME)
        stage.callback(run, "docker", kind, "rm", NAME)
    (container,) = coordinator["containers"]
    inner = {port["name"]: port["containerPort"] for port in container["ports"]}
    outer = dict(zip(inner, free_ports(len(inner)), strict=True))
    published = [f"--publish=127.0.0.1:{outer[name]}:{inner[name]}" for name in inner]
    first = start_pod(stage, coordinator, NAME, f"--network-alias={service['name']}", *published)
    for probe in ["startupProbe", "readinessProbe", "livenessProbe"]:
        target = container[probe]["httpGet"]
        until(probe, partial(fetch, f"http://127.0.0.1:{outer[target['port']]}{target['path']}"))
    use_access(run("docker", "exec", first, "cat", "/state/client.toml"), "pleach:7711", outer["grpc"])

    Path("secret").mkdir(0o755)
    secret = Path("secret/worker.toml")
    secret.write_text(run("docker", "exec", first, "cat", "/state/worker.toml"))
    os.chown(secret, 0, worker["securityContext"]["fsGroup"])
    secret.chmod(worker["volumes"][0]["secret"]["defaultMode"])
    second = start_pod(stage, worker, f"{stage.folder}/secret")
    assert pleach("submit", DEPLOY.parent / "examples/bakery.lp", "--time-limit=100")["status"] == "optimal"
    for pod, last_words in [(second, "leaving"), (first, "stopping")]:
        run("docker", "stop", pod)
        assert run("docker", "inspect", "--format={{.State.ExitCode}}", pod) == "0\n"
        log = attempt("docker", "logs", pod).stderr
        assert last_words in [json.loads(line)["message"] for line in log.splitlines()], log


def check(stage: Stage) -> None:
    require("docker", "debootstrap", root=True)
    if attempt("docker", "info").returncode != 0:
        raise Skipped("the Docker engine does not answer")
    is_plugin = attempt("docker", "compose", "version").returncode == 0
    if not is_plugin and not shutil.which("docker-compose"):
        raise Skipped("this machine lacks Compose")
    build_image(stage)
    under_compose(stage, ["docker", "compose"] if is_plugin else ["docker-compose"])
    as_pods(stage)


if __name__ == "__main__":
    main(check)
