"""The status page in headless Chromium. With a file name as its argument, it also leaves a picture there."""

import base64
import itertools
import json
import shutil
import socket
import subprocess
import sys
from pathlib import Path
from typing import Any

from harness import HOSTILE_NAME, PATIENCE, Skipped, Stage, main, pleach, searching, stop, until
from models import ENDLESS

PICTURE = Path(sys.argv[1]).resolve() if len(sys.argv) > 1 else None
OPTIONS = [
    "--headless",
    "--no-sandbox",
    "--no-proxy-server",
    "--disable-gpu",
    "--disable-background-networking",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--user-data-dir=profile",
    "--window-size=1150,760",
    "--remote-debugging-pipe",
]


class Browser:
    """One tab, driven through the DevTools protocol: JSON messages that end in a zero byte."""

    def __init__(self, stage: Stage, program: str) -> None:
        self.pipe, far_end = socket.socketpair()
        self.pipe.settimeout(PATIENCE)
        with far_end, open("browser.log", "w") as log:
            # Chromium reads descriptor 3 and writes 4.
            command = ["sh", "-c", 'exec "$@" 3<&0 4>&0 </dev/null', "sh", program, *OPTIONS]
            stage.callback(stop, subprocess.Popen(command, stdin=far_end.fileno(), stdout=log, stderr=log))
        stage.callback(self.pipe.close)
        self.unread, self.ids = b"", itertools.count(1)
        self.session: dict[str, str] = {}
        self.events: list[Any] = []
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ["Network", "Runtime", "Log"]:
            self.call(f"{domain}.enable")

    def receive(self) -> Any:
        while b"\0" not in self.unread:
            more = self.pipe.recv(1 << 16)
            assert more, "the browser has ended"
            self.unread += more
        message, self.unread = self.unread.split(b"\0", 1)
        return json.loads(message)

    def call(self, method: str, **params: object) -> Any:
        request = {"id": next(self.ids), "method": method, "params": params, **self.session}
        self.pipe.sendall(json.dumps(request).encode() + b"\0")
        while (message := self.receive()).get("id") != request["id"]:
            self.events.append(message)
        assert "result" in message, message
        return message["result"]

    def value(self, expression: str) -> Any:
        return self.call("Runtime.evaluate", expression=expression, returnByValue=True)["result"].get("value")

    def text(self, selector: str) -> str:
        return self.value(f"document.querySelector({json.dumps(selector)})?.textContent") or ""

    def seen(self, method: str) -> list[Any]:
        return [event["params"] for event in self.events if event.get("method") == method]


def check(stage: Stage) -> None:
    program = next(filter(shutil.which, ["chromium-headless-shell", "chromium"]), None)
    if not program:
        raise Skipped("this machine lacks Chromium")
    coordinator, page = stage.coordinator()
    Path("endless.lp").write_text(ENDLESS.lp())
    pleach("submit", "endless.lp", "--detach", "--name", HOSTILE_NAME)
    browser, token = Browser(stage, program), Path("monitor.token").read_text().strip()
    browser.call("Page.navigate", url=page.replace("//", f"//anyone:{token}@"))

    # All that follows appears with no reload.
    until("the warning", lambda: "no worker" in browser.text("main .warning"))
    stage.start("worker", "pleach", "worker", "--threads=1")
    (worker,) = searching(1)
    until("the worker", lambda: worker["name"] in browser.text("#workers"))
    line = "document.querySelector('#incumbent')?.getAttribute('d')"
    first = until("the plot", lambda: browser.value(line))
    until("the plot to move", lambda: browser.value(line) != first)
    assert not browser.text("main .warning")
    assert browser.text("#jobs a") == HOSTILE_NAME.replace("\n", "\\n") and browser.value("document.images.length") == 0
    assert browser.value("getComputedStyle(document.querySelector('table')).borderCollapse") == "collapse"
    if PICTURE:
        PICTURE.write_bytes(base64.b64decode(browser.call("Page.captureScreenshot")["data"]))

    hosts = {each["request"]["url"].split("/")[2].split("@")[-1] for each in browser.seen("Network.requestWillBeSent")}
    assert hosts == {page.split("/")[2]}, hosts
    complaints = [each["entry"] for each in browser.seen("Log.entryAdded") if each["entry"]["source"] == "security"]
    assert not complaints + browser.seen("Runtime.exceptionThrown"), complaints
    stop(coordinator)
    until("the page to own up", lambda: "out of date" in browser.text("#trouble"))


if __name__ == "__main__":
    main(check)
