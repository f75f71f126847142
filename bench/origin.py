"""The commit and the processor that a measurement comes from."""

import subprocess
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
BUILT = ROOT / "target/release/pleach"
UNKNOWN = "unknown"


class Origin(NamedTuple):
    commit: str
    processor: str


def commit(checkout: Path) -> str:
    def git(*arguments: str) -> str:
        return subprocess.check_output(["git", *arguments], cwd=checkout, stderr=subprocess.DEVNULL, text=True).strip()

    try:
        head = git("rev-parse", "--short", "HEAD")
        # A benchmark itself rewrites these two folders.
        changes = git("status", "--porcelain", "--untracked-files=no", "--", ":!bench/results", ":!docs/results")
    except (OSError, subprocess.CalledProcessError):
        return UNKNOWN
    return f"{head} with changes" if changes else head


def processor(cpuinfo: str) -> str:
    """A virtual machine may give only the brand as its name, so the family and model follow."""
    fields = {key.strip(): value.strip() for key, _, value in (line.partition(":") for line in cpuinfo.splitlines())}
    name = fields.get("model name", UNKNOWN)
    return f"{name} (family {fields['cpu family']}, model {fields['model']})" if "cpu family" in fields else name


def current(is_built_here: bool) -> Origin:
    """A binary does not tell its commit, so that is known only of one just built from this checkout."""
    return Origin(commit(ROOT) if is_built_here else UNKNOWN, processor(Path("/proc/cpuinfo").read_text()))
