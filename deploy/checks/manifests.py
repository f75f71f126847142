"""The Kubernetes manifests fit the API's schemas, and refer to each other correctly."""

from typing import Any

import yaml
from harness import DEPLOY, Stage, main, run

FOLDER = DEPLOY / "kubernetes"
FILES = [FOLDER / name for name in yaml.safe_load((FOLDER / "kustomization.yaml").read_text())["resources"]]


def manifest(kind: str) -> Any:
    (found,) = [each for path in FILES for each in yaml.safe_load_all(path.read_text()) if each["kind"] == kind]
    return found


def pod_of(kind: str) -> Any:
    return manifest(kind)["spec"]["template"]["spec"]


def check(_: Stage) -> None:
    report = run("kubernetes-validate", "--strict", *FILES)
    assert report.count("INFO") == 3, report
    service, coordinator, workers = (manifest(kind)["spec"] for kind in ["Service", "StatefulSet", "Deployment"])
    for spec in [coordinator, workers]:
        labels = spec["template"]["metadata"]["labels"].items()
        assert spec["selector"]["matchLabels"].items() <= labels
        assert (service["selector"].items() <= labels) == (spec is coordinator)
    ports = {port["name"]: port["containerPort"] for port in pod_of("StatefulSet")["containers"][0]["ports"]}
    assert {port["targetPort"]: port["port"] for port in service["ports"]} == ports


if __name__ == "__main__":
    main(check)
