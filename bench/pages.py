"""Turns saved runs into the tables and the plot under docs/results."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import geometric_mean, median

from records import Instance, Results, Run
from solvers import ABLATIONS, PEERS

TITLES = {"scip": "SCIP", "cbc-1": "Cbc, 1 thread", "cbc-2": "Cbc", "highs": "HiGHS", "highs-1": "HiGHS, 1 thread"}


def table(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    rule = ["---", *["---:"] * (len(heading) - 1)]
    return "".join(f"| {' | '.join(row)} |\n" for row in [heading, rule, *rows])


def page(title: str, name: str, *parts: str) -> str:
    origin = f"Written by `bench/run {name} DATA`. [Benchmarks](../benchmarks.md) gives the method and the machine."
    return "\n\n".join(part.strip() for part in [f"# {title}", origin, *parts]) + "\n"


def shifted_mean(seconds: Iterable[float]) -> float:
    return geometric_mean([1 + each for each in seconds]) - 1


def own_runs(results: Results, model: str) -> list[Run]:
    return [run for run in results.runs.values() if (run.model, run.solver) == (model, "pleach")]


def median_seconds(results: Results, model: str) -> float:
    return median(run.seconds for run in own_runs(results, model))


def time_cell(run: Run | None) -> str:
    if run is None:
        return "not run"
    return f"{run.seconds:.2f}" if run.status == "optimal" else f"> {run.seconds:.0f}"


def outcome_cell(run: Run | None) -> str:
    """The time of a finished run, or else its gap."""
    if run is None or run.status == "optimal":
        return time_cell(run)
    if run.objective is None or run.bound is None:
        return "no solution" if run.objective is None else "no bound"
    return f"gap {abs(run.objective - run.bound) / max(1, abs(run.objective)):.3%}"


def tree(results: Results, models: list[str], plot: Path) -> str:
    ours = [median_seconds(results, model) for model in models]
    fastest = [min(run.seconds for peer in PEERS if (run := results.get(model, peer))) for model in models]
    ratios = [theirs / own for theirs, own in zip(fastest, ours, strict=True)]
    rows = []
    for model, seconds, ratio in zip(models, ours, ratios, strict=True):
        nodes = median(run.nodes for run in own_runs(results, model))
        peers = [time_cell(results.get(model, peer)) for peer in PEERS]
        rows.append([model, f"{seconds:.2f}", f"{nodes:,.0f}", *peers, f"{ratio:.1f}×"])
    draw(models, ours, fastest, plot)
    return page(
        "The tree set",
        "tree",
        f"Pleach is **{geometric_mean(ratios):.1f}×** faster than the fastest peer on each model in geometric mean, "
        f"and {min(ratios):.1f}× at the least. Times are seconds to a proved optimum; `>` marks a peer that was "
        "stopped, and counts as that time.",
        table(["Model", "Pleach", "Nodes", *(TITLES[peer] for peer in PEERS), "Ratio"], rows),
        f"![Seconds for Pleach and for the fastest peer]({plot.name})",
    )


def draw(models: list[str], ours: list[float], fastest: list[float], path: Path) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "pleach"})
    figure = Figure(figsize=(7, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.hlines(models, ours, fastest, color="0.8", zorder=1)
    axes.scatter(ours, models, color="#1b7f5c", label="Pleach")
    axes.scatter(fastest, models, color="#555555", marker="s", label="fastest peer, or where all were stopped")
    axes.set(xscale="log", xlabel="seconds")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    figure.savefig(path, metadata={"Date": None})


def general(results: Results, instances: list[Instance], peers: list[str], limit: float) -> str:
    solvers = ["pleach", *peers]
    titles = [TITLES.get(solver, "Pleach") for solver in solvers]
    runs = {each.name: [results.get(each.name, solver) for solver in solvers] for each in instances}
    complete = {model: [run for run in row if run] for model, row in runs.items() if all(row)}
    finished = [row for row in complete.values() if any(run.status == "optimal" for run in row)]
    totals = []
    for title, column in zip(titles, zip(*finished, strict=True), strict=True):
        solved = sum(run.status == "optimal" for run in column)
        totals.append([title, str(solved), f"{shifted_mean(run.seconds for run in column):.2f}"])

    def rows(is_finished: bool) -> Iterable[list[str]]:
        for model, row in sorted(runs.items()):
            if any(run and run.status == "optimal" for run in row) == is_finished:
                memory = [f"{run.megabytes:.0f}" if run else "" for run in row[:2]]
                yield [model, *map(outcome_cell, row), *memory]

    heading = ["Model", *titles, "Pleach, MB", "HiGHS, MB"]
    verdicts = [each.agrees_with(run) for each in instances if (run := results.get(each.name, "pleach"))]
    return page(
        "The general set",
        "general",
        f"Pleach disagrees with the published optimum on {verdicts.count(False)} of {len(verdicts)} models. "
        f"The totals cover the {len(finished)} that every solver was run on and some solver finishes within {limit:.0f} s.",
        table(["Solver", "Solved", "Shifted geometric mean, s"], totals),
        "## Models that some solver finishes",
        "Each cell has the seconds to a proved optimum, or the gap at the limit.",
        table(heading, rows(True)),
        "## The other models",
        table(heading, rows(False)),
    )


def ablation(results: Results, models: list[str], limit: float) -> str:
    rows = []
    for solver, settings in ABLATIONS.items():
        runs = [results.runs[model, solver, 0] for model in models]
        solved = sum(run.status == "optimal" for run in runs)
        means = geometric_mean(run.seconds for run in runs), geometric_mean(1 + run.nodes for run in runs)
        rows.append([f"`{settings[0]}`" if settings else "defaults", str(solved), f"{means[0]:.3f}", f"{means[1]:.0f}"])
    return page(
        "What each part contributes",
        "ablation",
        f"The {len(models)} quickest models of the general set with one part switched off, stopped at {limit:.0f} s. "
        "Seconds and nodes are geometric means.",
        table(["Setting", "Solved", "Seconds", "Nodes"], rows),
    )
