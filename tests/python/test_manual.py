"""The manual's commands and links, and the release archive."""

import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import tarfile
import tempfile
import unittest
from pathlib import Path

from common import ROOT


def commands(page: Path) -> str:
    """Its shell blocks. The scripts need the checkout and cargo's own home, and the rest runs in an empty one."""
    blocks = re.findall(r"```sh\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    # `.ci/readme` runs the README's first block, which holds the whole test suite.
    lines = "".join(blocks[1:] if page == ROOT / "README.md" else blocks).splitlines()
    checkout = f"cd {shlex.quote(str(ROOT))}; HOME={shlex.quote(str(Path.home()))}"
    return "\n".join(f"({checkout}; {line}\n)" if line.startswith("scripts/") else line for line in lines)


def anchors(page: Path) -> set[str]:
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


class Manual(unittest.TestCase):
    def test_the_commands_run_as_written(self) -> None:
        for page in [ROOT / "README.md", ROOT / "docs/getting-started.md", *ROOT.glob("docs/families/*.md")]:
            with self.subTest(page.name), tempfile.TemporaryDirectory() as home, tempfile.TemporaryFile("w+") as log:
                shutil.copytree(ROOT / "examples", Path(home, "examples"))
                Path(home, "target").symlink_to(ROOT / "target")
                environment = {**os.environ, "HOME": home, "PLEACH_LISTEN": "127.0.0.1:0"}
                script = ["bash", "-ec", commands(page) + "\nwait"]
                shell = subprocess.Popen(script, cwd=home, env=environment, stdout=log, stderr=log, process_group=0)
                try:
                    shell.wait(600)
                finally:
                    if shell.returncode != 0:
                        subprocess.run(["kill", f"-{signal.SIGKILL}", "--", f"-{shell.pid}"], check=False)
                log.seek(0)
                said = log.read()
                self.assertTrue(shell.returncode == 0 and "optimal" in said, said)

    def test_every_link_leads_somewhere(self) -> None:
        for page in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]:
            for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
                target = page.parent / file if file else page
                self.assertTrue(target.exists() and (not anchor or anchor in anchors(target)), (page, file, anchor))

    def test_the_archive_runs_outside_the_checkout(self) -> None:
        archive = ROOT / subprocess.check_output([ROOT / "scripts/pack", "--built"], text=True).strip()
        with tempfile.TemporaryDirectory() as folder, tarfile.open(archive) as packed:
            packed.extractall(folder)
            (top,) = Path(folder).iterdir()
            result = subprocess.check_output(["bin/pleach", "solve", "examples/bakery.lp", "--json"], cwd=top, env={})
            self.assertEqual(json.loads(result)["status"], "optimal")
            subprocess.run(["bash", "-ec", ". completions/pleach.bash; complete -p pleach"], cwd=top, check=True)
