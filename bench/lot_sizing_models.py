"""Trigeiro's files as the two models that the peers get, and as the variants without setup costs."""

import json
import re
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import NamedTuple

ITEMS_PER_BLOCK = 15
# Miller, Nemhauser and Savelsbergh add this to each setup time.
EXTRA_SETUP_TIME = 10

Terms = Iterable[tuple[float, str]]


class Item(NamedTuple):
    unit_time: float
    holding_cost: float
    setup_time: float
    setup_cost: float
    demand: list[float]


class Shop(NamedTuple):
    capacity: float
    periods: int
    items: list[Item]


def read(path: Path) -> Shop:
    numbers = map(float, re.findall(rb"-?\d+\.?\d*", path.read_bytes()))
    count, periods, _, capacity = islice(numbers, 4)
    items = [Item(next(numbers), next(numbers), next(numbers), next(numbers), []) for _ in range(int(count))]
    for first in range(0, len(items), ITEMS_PER_BLOCK):
        for item in items[first : first + ITEMS_PER_BLOCK] * int(periods):
            item.demand.append(next(numbers))
    return Shop(capacity, int(periods), items)


def linear(terms: Terms) -> str:
    return "\n  ".join(f"{value:+.12g} {name}" for value, name in terms)


def lp_text(shop: Shop, objective: Terms, rows: Iterable[tuple[Terms, str, float]]) -> str:
    lines = ["Minimize", f" cost: {linear(objective)}", "Subject To"]
    lines += (f" r{index}: {linear(terms)} {sense} {limit:.12g}" for index, (terms, sense, limit) in enumerate(rows))
    setups = (f" y{i}_{t}" for i in range(len(shop.items)) for t in range(shop.periods))
    return "\n".join([*lines, "Binaries", *setups, "End\n"])


def textbook(shop: Shop) -> str:
    objective: list[tuple[float, str]] = []
    rows: list[tuple[Terms, str, float]] = []
    used: list[list[tuple[float, str]]] = [[] for _ in range(shop.periods)]
    for i, item in enumerate(shop.items):
        for t, demand in enumerate(item.demand):
            objective += [(item.setup_cost, f"y{i}_{t}"), (item.holding_cost, f"s{i}_{t}")]
            carried = [(1.0, f"s{i}_{t - 1}")] if t else []
            most = min(sum(item.demand[t:]), (shop.capacity - item.setup_time) / item.unit_time)
            rows.append(([*carried, (1, f"x{i}_{t}"), (-1, f"s{i}_{t}")], "=", demand))
            rows.append(([(1, f"x{i}_{t}"), (-most, f"y{i}_{t}")], "<=", 0))
            used[t] += [(item.unit_time, f"x{i}_{t}"), (item.setup_time, f"y{i}_{t}")]
    return lp_text(shop, objective, rows + [(terms, "<=", shop.capacity) for terms in used])


def strong(shop: Shop) -> str:
    """The facility-location model: w{i}_{t}_{k} is the share of period k's demand that period t makes."""
    objective: list[tuple[float, str]] = []
    rows: list[tuple[Terms, str, float]] = []
    used: list[list[tuple[float, str]]] = [[] for _ in range(shop.periods)]
    for i, item in enumerate(shop.items):
        for k, demand in enumerate(item.demand):
            objective.append((item.setup_cost, f"y{i}_{k}"))
            used[k].append((item.setup_time, f"y{i}_{k}"))
            if not demand:
                continue
            rows.append(([(1, f"w{i}_{t}_{k}") for t in range(k + 1)], "=", 1))
            for t in range(k + 1):
                objective.append((item.holding_cost * (k - t) * demand, f"w{i}_{t}_{k}"))
                rows.append(([(1, f"w{i}_{t}_{k}"), (-1, f"y{i}_{t}")], "<=", 0))
                used[t].append((item.unit_time * demand, f"w{i}_{t}_{k}"))
    return lp_text(shop, objective, rows + [(terms, "<=", shop.capacity) for terms in used])


def without_setup_costs(shop: Shop, stock_price: float) -> str:
    """In Pleach's JSON, with longer setups and opening stock to be had at a price."""
    items = [
        {
            "demand": item.demand,
            "unit_time": item.unit_time,
            "setup_time": item.setup_time + EXTRA_SETUP_TIME,
            "holding_cost": item.holding_cost,
            "initial_stock_price": stock_price,
        }
        for item in shop.items
    ]
    return json.dumps({"problem": "lot-sizing", "periods": shop.periods, "capacity": shop.capacity, "items": items})
