"""What the tests share: a cluster on loopback, and data for models."""

import itertools
import json
import os
import random
import re
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

ROOT = Path(__file__).resolve().parents[2]
PROFITS = [31, 17, 44, 23, 38, 12, 29, 41, 19, 35]
WEIGHTS = [13, 8, 21, 10, 17, 7, 14, 19, 9, 15]
CAPACITY = 63


def best_packing() -> tuple[int, ...]:
    """By enumeration. It is the only optimum."""
    packings = itertools.product([0, 1], repeat=len(PROFITS))
    fitting = [packing for packing in packings if dot(WEIGHTS, packing) <= CAPACITY]
    second, best = sorted(fitting, key=lambda packing: dot(PROFITS, packing))[-2:]
    assert dot(PROFITS, second) < dot(PROFITS, best)
    return best


def dot(numbers: list[int], others: Any) -> Any:
    return sum(number * other for number, other in zip(numbers, others, strict=True))


def market_split() -> list[list[int]]:
    """Rows whose totals are to be halved by the same choice of columns, which no solver settles in hours."""
    draw = random.Random(1)
    return [[draw.randint(1, 99) for _ in range(70)] for _ in range(8)]


def documented(language: str, containing: str) -> str:
    """The one block of code in the manual's page on modelling that holds this text."""
    page = (ROOT / "docs/modelling.md").read_text(encoding="utf-8")
    (block,) = (block for block in re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL) if containing in block)
    return str(block)


def jobs() -> list[dict[str, Any]]:
    return list(json.loads(subprocess.check_output(["pleach", "jobs", "--json"])))


@contextmanager
def cluster() -> Iterator[None]:
    """A coordinator and a worker, which PLEACH_ACCESS names meanwhile."""
    with ExitStack() as stack:

        def start(*arguments: str) -> subprocess.Popen[bytes]:
            process = stack.enter_context(subprocess.Popen(["pleach", *arguments], stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        folder = stack.enter_context(tempfile.TemporaryDirectory())
        access = Path(folder, "access.toml")
        stack.enter_context(patch.dict(os.environ, PLEACH_ACCESS=str(access)))
        coordinator = start("coordinator", "--dir", folder, "--listen", "127.0.0.1:0")
        while not access.exists():
            assert coordinator.poll() is None, "the coordinator has ended"
            time.sleep(0.02)
        start("worker", "--threads", "1")
        yield
