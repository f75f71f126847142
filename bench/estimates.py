"""Times and ratios that may be only bounds, because a run was stopped."""

from collections.abc import Iterable
from dataclasses import dataclass
from statistics import geometric_mean, median

from records import Run


@dataclass(frozen=True)
class Estimate:
    value: float
    # Which way the true figure may lie from `value`.
    may_be_more: bool = False
    may_be_less: bool = False

    def __truediv__(self, other: "Estimate") -> "Estimate":
        more, less = self.may_be_more or other.may_be_less, self.may_be_less or other.may_be_more
        return Estimate(self.value / other.value, more, less)

    def __format__(self, spec: str) -> str:
        marks = {(False, False): "", (True, False): "≥ ", (False, True): "≤ ", (True, True): "? "}
        return f"{marks[self.may_be_more, self.may_be_less]}{self.value:{spec}}"


def time_of(run: Run) -> Estimate:
    return Estimate(run.seconds, may_be_more=run.status != "optimal")


def mean(estimates: Iterable[Estimate]) -> Estimate:
    """The geometric mean."""
    parts = list(estimates)
    more, less = any(each.may_be_more for each in parts), any(each.may_be_less for each in parts)
    return Estimate(geometric_mean(each.value for each in parts), more, less)


def least(estimates: Iterable[Estimate]) -> Estimate:
    parts = list(estimates)
    first = min(parts, key=lambda each: (each.value, each.may_be_more))
    return Estimate(first.value, first.may_be_more, any(each.may_be_less for each in parts))


def median_time(runs: Iterable[Run]) -> Estimate:
    times = [time_of(run) for run in runs]
    value = median(each.value for each in times)
    return Estimate(value, median(float("inf") if each.may_be_more else each.value for each in times) > value)
