"""Market-split models, whose trees are huge for their size: come as near as possible to half of each row's total."""

import itertools
import random
from collections.abc import Iterable


class MarketSplit:
    def __init__(self, rows: int, columns: int) -> None:
        numbers = random.Random(1)
        self.rows = [[1 + int(99 * numbers.random()) for _ in range(columns)] for _ in range(rows)]

    def lp(self) -> str:
        lines = ["min", " + ".join(f"s{i}" for i in range(len(self.rows))), "st"]
        for i, row in enumerate(self.rows):
            lines.append("".join(f"{weight} x{j} + " for j, weight in enumerate(row)) + f"s{i} = {sum(row) // 2}")
        return "\n".join([*lines, "bin", " ".join(f"x{j}" for j in range(len(self.rows[0]))), "end\n"])

    def optimum(self) -> int:
        """By meeting in the middle: the least total slack for which the sums of the two halves' subsets match."""
        columns = [packed(column) for column in zip(*self.rows, strict=True)]
        left, right = subset_sums(columns[::2]), subset_sums(columns[1::2])
        target = packed(sum(row) // 2 for row in self.rows)
        lacking = {target - part for part in left}
        units = [1 << 16 * i for i in range(len(self.rows))]

        def is_reached(total: int) -> bool:
            slacks = map(sum, itertools.combinations_with_replacement(units, total))
            return any(not right.isdisjoint(rest - slack for rest in lacking) for slack in slacks)

        return next(filter(is_reached, itertools.count()))


def packed(numbers: Iterable[int]) -> int:
    return sum(number << 16 * i for i, number in enumerate(numbers))


def subset_sums(numbers: list[int]) -> set[int]:
    sums = {0}
    for number in numbers:
        sums |= {total + number for total in sums}
    return sums


# It lasts long enough for workers to come and go.
SOLVABLE = MarketSplit(5, 33)
ENDLESS = MarketSplit(7, 60)
