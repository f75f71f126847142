"""Pleach against the fastest of several peers, each stopped once it cannot be that."""

from dataclasses import dataclass
from statistics import median

import estimates
import pages
from estimates import Estimate
from records import Instance, Results
from solvers import Bench

SEEDS = range(3)
OWN_LIMIT = 600.0
# HiGHS is not run a second time, on one thread, for longer than this.
LONG_SECONDS = 45.0


def in_words(ratio: Estimate) -> str:
    words = {(True, False): "at least ", (False, True): "at most "}.get((ratio.may_be_more, ratio.may_be_less), "")
    return f"{words}{ratio.value:.1f}×"


def summary(ratios: list[Estimate]) -> str:
    finished = [each for each in ratios if not each.may_be_less]
    text = (
        f"Pleach is **{in_words(estimates.mean(ratios))}** as fast as the fastest peer on each model in geometric mean."
    )
    if len(finished) < len(ratios):
        text += (
            f" That is not a lower bound, since Pleach is stopped on {len(ratios) - len(finished)} of the {len(ratios)} "
            "(marked `≤`, or `?` where the peers are too)."
        )
        text += f" On the others the mean is {in_words(estimates.mean(finished))}." if finished else ""
    if finished:
        which = "Their" if len(finished) < len(ratios) else "The"
        text += f" {which} least ratio is {estimates.least(finished):.1f}×."
    text += "\n\nTimes are seconds to a proved optimum; `>` marks a run that was stopped, and counts as that time."
    if stopped := sum(each.may_be_more for each in finished):
        text += f" So on {stopped} of the {len(ratios)} models the ratio is only a lower bound, marked `≥`."
    return text


@dataclass(frozen=True)
class Race:
    title: str
    name: str
    # In the order of running.
    peers: list[str]
    # A peer is stopped at this many times Pleach's time, but not before the first of these seconds or after the second.
    stop_ratio: float
    stop_seconds: tuple[float, float] = (0.0, OWN_LIMIT)
    seeds: range = SEEDS
    own_limit: float = OWN_LIMIT

    def run(self, bench: Bench, instance: Instance, peers: list[str] | None = None) -> None:
        for seed in self.seeds:
            bench.run("pleach", instance, self.own_limit, seed)
        shortest, longest = self.stop_seconds
        limit = min(max(self.stop_ratio * pages.median_seconds(bench.results, instance.name), shortest), longest)
        for peer in peers or self.peers:
            run = bench.run(peer, instance, limit) if peer != "highs-1" or limit <= LONG_SECONDS else None
            if run and run.status == "optimal":
                limit = min(limit, run.seconds)

    def fastest_peer(self, results: Results, model: str) -> Estimate:
        runs = (results.get(model, peer) for peer in self.peers)
        return estimates.least(estimates.time_of(run) for run in runs if run and run.status in ("optimal", "limit"))

    def page(self, results: Results, models: list[str], has_plot: bool = False) -> str:
        ours = [estimates.median_time(pages.own_runs(results, model)) for model in models]
        fastest = [self.fastest_peer(results, model) for model in models]
        ratios = [theirs / own for theirs, own in zip(fastest, ours, strict=True)]
        rows = []
        for model, time, ratio in zip(models, ours, ratios, strict=True):
            nodes = median(run.nodes for run in pages.own_runs(results, model))
            peers = [pages.time_cell(results.get(model, peer)) for peer in self.peers]
            own = f"{'> ' if time.may_be_more else ''}{time.value:.{2 if time.value > 0.1 else 3}f}"
            rows.append([model, own, f"{nodes:,.0f}", *peers, f"{ratio:.1f}×"])
        heading = ["Model", "Pleach", "Nodes", *(pages.TITLES[peer] for peer in self.peers), "Ratio"]
        parts = [summary(ratios), pages.table(heading, rows)]
        if has_plot:
            pages.draw(models, ours, fastest, pages.FOLDER / f"{self.name}.svg")
            parts.append(f"![Seconds for Pleach and for the fastest peer]({self.name}.svg)")
        return pages.page(self.title, self.name, *parts)
