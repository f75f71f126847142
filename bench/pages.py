"""What the pages under docs/results are made of."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import median

from estimates import Estimate
from origin import Origin
from records import Results, Run

FOLDER = Path(__file__).resolve().parent.parent / "docs/results"
TITLES = {
    "pleach": "Pleach",
    "scip": "SCIP",
    "gcg": "GCG",
    "cbc-1": "Cbc, 1 thread",
    "cbc-2": "Cbc",
    "highs": "HiGHS",
    "highs-1": "HiGHS, 1 thread",
}


def table(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    rule = ["---", *["---:"] * (len(heading) - 1)]
    return "".join(f"| {' | '.join(row)} |\n" for row in [heading, rule, *rows])


def page(title: str, name: str, *parts: str) -> str:
    origin = f"Written by `bench/run {name} DATA`. [Benchmarks](../benchmarks.md) gives the method."
    return "\n\n".join(part.strip() for part in [f"# {title}", origin, *parts]) + "\n"


def origin_line(origins: Iterable[Origin]) -> str:
    commits, processors = ("; ".join(sorted(set(each))) for each in zip(*origins, strict=True))
    return f"Commit: {commits}. Processor: {processors}."


def own_runs(results: Results, model: str) -> list[Run]:
    return [run for run in results.runs.values() if (run.model, run.solver) == (model, "pleach")]


def median_seconds(results: Results, model: str) -> float:
    return median(run.seconds for run in own_runs(results, model))


def time_cell(run: Run | None) -> str:
    if run is None:
        return "not run"
    if run.status not in ("optimal", "limit"):
        return run.status
    return f"{run.seconds:.2f}" if run.status == "optimal" else f"> {run.seconds:.{0 if run.seconds > 9 else 2}f}"


def outcome_cell(run: Run | None) -> str:
    """The time of a finished run, or else its gap."""
    if run is None or run.status != "limit":
        return time_cell(run)
    if run.objective is None or run.bound is None:
        return "no solution" if run.objective is None else "no bound"
    return f"gap {abs(run.objective - run.bound) / max(1, abs(run.objective)):.3%}"


def draw(models: list[str], ours: list[Estimate], fastest: list[Estimate], path: Path) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "pleach"})
    figure = Figure(figsize=(7, 1.6 + len(models) / 4), layout="constrained")
    axes = figure.subplots()
    rows = range(len(models))
    axes.hlines(rows, [each.value for each in ours], [each.value for each in fastest], color="0.8", zorder=1)
    for times, color, marker, label, is_stopped in [
        (ours, "#1b7f5c", "o", "Pleach", False),
        (ours, "#1b7f5c", ">", "Pleach stopped: a lower bound", True),
        (fastest, "#555555", "s", "fastest peer", False),
        (fastest, "#555555", ">", "peers stopped: a lower bound", True),
    ]:
        points = [(each.value, row) for row, each in enumerate(times) if each.may_be_more == is_stopped]
        if points:
            fill = "white" if is_stopped else color
            axes.scatter(*zip(*points, strict=True), edgecolors=color, facecolors=fill, marker=marker, label=label)
    axes.set_yticks(rows, models)
    axes.set(xscale="log", xlabel="seconds")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(path, metadata={"Date": None})
