"""Random nonlinear assignments, as JSON for Pleach and as an LP file with quadratic rows for the peers."""

import math
import random
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

Json = dict[str, Any]
Terms = Iterable[tuple[float, str]]


def draw(rng: random.Random, low: int, high: int) -> int:
    """Uniform integer in low..high, built on random(), whose stream Python keeps stable."""
    return low + int(rng.random() * (high - low + 1))


def table(rng: random.Random, rows: int, cols: int, low: int, high: int) -> list[list[int]]:
    return [[draw(rng, low, high) for _ in range(cols)] for _ in range(rows)]


def load_cost(rng: random.Random, kind: str, jumps: bool, typical: int, top: int) -> Json:
    """A cost on loads 0..top, scaled to a few units per unit of load at the typical load."""
    rate = draw(rng, 2, 6)
    if kind == "sqrt":
        return {"kind": kind, "coefficient": round(rate * math.sqrt(typical))}
    if kind == "quadratic":
        return {"kind": kind, "coefficient": float(f"{rate / typical:.3g}")}
    # Economies of scale up to the typical load, then ever dearer outsourcing.
    ends = [typical // 2, typical, 3 * typical // 2, top]
    slopes = [2 * rate, rate // 2, 2 * rate, 4 * rate]
    steps = [draw(rng, 1, 2 * typical), 0, draw(rng, 1, 2 * typical), 0] if jumps else [0] * 4
    segments = [{"from": 0, "to": 0, "intercept": 0, "slope": 0}]
    start = value = 0
    for end, slope, step in zip(ends, slopes, steps, strict=True):
        end = min(end, top)
        if end > start:
            intercept = value + step - slope * start
            segments.append({"from": start, "to": end, "intercept": intercept, "slope": slope})
            start, value = end, intercept + slope * end
    return {"kind": kind, "segments": segments}


def gap(rng: random.Random, m: int, n: int, kind: str, jumps: bool) -> Json:
    """Ranges from Sharkey (2008) section 6.4; capacities linear in n as in section 4.3."""
    c, a, s = table(rng, m, n, 1, 50), table(rng, m, n, 1, 10), table(rng, m, n, 1, 10)
    used = [0] * m  # a balanced assignment that the capacities must admit
    for j in range(n):
        best = min(range(m), key=lambda i: used[i] + 3 * a[i][j])
        used[best] += a[best][j]
    mean = 5.5 * n / m
    return {
        "problem": "nonlinear-gap",
        "version": 1,
        "agents": m,
        "jobs": n,
        "c": c,
        "a": a,
        "b": [max(round(mean), u) for u in used],
        "s": s,
        "g": [load_cost(rng, kind, jumps, max(2, round(mean)), sum(row)) for row in s],
    }


def linear(terms: Terms) -> str:
    return " ".join(f"{'-' if k < 0 else '+'} {abs(k)} {name}" for k, name in terms)


@dataclass
class Model:
    """A minimisation model; variables not listed as binary are continuous and nonnegative."""

    cost: list[tuple[float, str]] = field(default_factory=list)
    rows: list[str] = field(default_factory=list)
    binaries: list[str] = field(default_factory=list)

    def variable(self, name: str, cost: float, binary: bool = False) -> str:
        self.cost.append((cost, name))
        if binary:
            self.binaries.append(name)
        return name

    def row(self, terms: Terms, rest: str) -> None:
        self.rows.append(f"r{len(self.rows)}: {linear(terms)} {rest}")

    def assignment(self, cost: list[list[int]]) -> list[list[str]]:
        x = [[self.variable(f"x_{i}_{j}", k, binary=True) for j, k in enumerate(row)] for i, row in enumerate(cost)]
        for column in zip(*x, strict=True):
            self.row([(1, name) for name in column], "= 1")
        return x

    def text(self) -> str:
        def wrap(line: str) -> str:  # readers limit the line length
            return textwrap.fill(line, 200, initial_indent=" ", subsequent_indent="  ")

        lines = ["Minimize", wrap(f"obj: {linear(self.cost)}"), "Subject To", *map(wrap, self.rows)]
        return "\n".join([*lines, "Binaries", wrap(" ".join(self.binaries)), "End", ""])


def gap_model(data: Json) -> Model:
    model = Model()
    x = model.assignment(data["c"])
    for i, g in enumerate(data["g"]):
        load = model.variable(f"load_{i}", 0)
        model.row(zip(data["a"][i], x[i], strict=True), f"<= {data['b'][i]}")
        model.row([*zip(data["s"][i], x[i], strict=True), (-1, load)], "= 0")
        if g["kind"] == "sqrt":  # t = sqrt(load); the equality lets a solver bound t from above
            t = model.variable(f"t_{i}", g["coefficient"])
            model.row([(-1, load)], f"+ [ {t}^2 ] = 0")
        elif g["kind"] == "quadratic":  # t >= load^2
            t = model.variable(f"t_{i}", g["coefficient"])
            model.row([(-1, t)], f"+ [ {load}^2 ] <= 0")
        else:  # one segment is chosen, and it carries the whole load
            chosen, parts = [], []
            for k, piece in enumerate(g["segments"]):
                z = model.variable(f"z_{i}_{k}", piece["intercept"], binary=True)
                w = model.variable(f"w_{i}_{k}", piece["slope"])
                model.row([(1, w), (-piece["from"], z)], ">= 0")
                model.row([(1, w), (-piece["to"], z)], "<= 0")
                chosen.append((1, z))
                parts.append((1, w))
            model.row(chosen, "= 1")
            model.row([*parts, (-1, load)], "= 0")
    return model
