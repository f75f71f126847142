"""The metrics pass promtool, and a real Prometheus reads a hostile job name back as it was given."""

import json
from pathlib import Path
from typing import Any

from harness import HOSTILE_NAME, Stage, fetch, free_ports, main, pleach, require, run, searching, until
from models import ENDLESS

CONFIGURATION = """
scrape_configs:
  - job_name: pleach
    scrape_interval: 1s
    authorization: {{credentials_file: monitor.token}}
    static_configs: [{{targets: ["{target}"]}}]
"""


def check(stage: Stage) -> None:
    require("promtool", "prometheus")
    _, page = stage.coordinator()
    Path("prometheus.yml").write_text(CONFIGURATION.format(target=page.split("/")[2]))
    address = f"127.0.0.1:{free_ports(1)[0]}"
    stage.start(
        "prometheus",
        "prometheus",
        "--config.file=prometheus.yml",
        f"--web.listen-address={address}",
        "--storage.tsdb.path=data",
    )

    def lint() -> None:
        text = fetch(f"{page}metrics", Path("monitor.token").read_text().strip())
        assert text and "pleach_workers" in text, text
        run("promtool", "check", "metrics", stdin=text)

    def query(name: str) -> Any:
        answer = fetch(f"http://{address}/api/v1/query?query={name}")
        return answer and json.loads(answer)["data"]["result"]

    lint()
    Path("endless.lp").write_text(ENDLESS.lp())
    pleach("submit", "endless.lp", "--detach", "--name", HOSTILE_NAME)
    stage.start("worker", "pleach", "worker", "--threads=1")
    searching(1)
    lint()
    (series,) = until("a scrape", lambda: query("pleach_job_info"))
    assert series["metric"]["name"] == HOSTILE_NAME, series


if __name__ == "__main__":
    main(check)
