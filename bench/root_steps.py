"""The steps before the tree on MIPLIB 2017: presolve, the root LP, and the first solution."""

import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean

import pages
from estimates import Estimate, least, mean
from records import OPTIMUM_TOLERANCE
from solvers import THREADS
from tiers import Figures, Ledger, Model, parts, peer_step, timed_log, write_presolved

LP_LIMIT = 60.0
# HiGHS's simplex method gets this long before its interior point method is tried.
FIRST_LP_TRY = 3.0
SOLUTION_LIMIT = 30.0
# Where Pleach has a solution this soon, the peers are not run, and are taken to have one.
EASY_SECONDS = 3.0


def time_of(figures: Figures) -> Estimate:
    return Estimate(max(figures["seconds"], 1e-3), may_be_more=not figures["is_done"])


def presolve(binary: Path, models: Sequence[Model], ledger: Ledger) -> str:
    rows, sizes, times = [], {}, {}
    with tempfile.TemporaryDirectory() as folder:
        for model in models:
            own = ledger.figures(model, "pleach", write_presolved, binary, model, Path(folder) / "reduced.mps")
            peer = ledger.figures(model, "highs", peer_step, "presolve", model.path, 600)
            sizes[model], times[model] = (
                (own["nonzeros"] + 1) / (peer["nonzeros"] + 1),
                own["seconds"] / peer["seconds"],
            )
            counts = [f"{own['nonzeros']:,}", f"{peer['nonzeros']:,}", f"{sizes[model]:.2f}"]
            rows.append(
                [model.label, *counts, f"{own['seconds']:.3f}", f"{peer['seconds']:.3f}", f"{times[model]:.2f}"]
            )
    means = [
        [name, str(len(part)), *(f"{geometric_mean(ratios[each] for each in part):.2f}" for ratios in (sizes, times))]
        for name, part in parts(models)
    ]
    return pages.page(
        "Presolve",
        "presolve",
        "Pleach over HiGHS, in geometric mean. Neither time includes reading.",
        pages.table(["Models", "Count", "Nonzeros left", "Seconds"], means),
        pages.table(["Model", "Pleach, nonzeros", "HiGHS", "Ratio", "Pleach, s", "HiGHS", "Ratio"], rows),
    )


def solve_command(binary: Path, model: Model, limit: float) -> list[str]:
    return [str(binary), "solve", str(model.path), "--threads", str(THREADS), "--time-limit", str(limit)]


def own_root_lp(binary: Path, model: Model) -> Figures:
    start, last = 0.0, r"^(root LP solved|status)"
    for seconds, line in timed_log(solve_command(binary, model, 2 * LP_LIMIT), last, 2 * LP_LIMIT):
        if line.startswith(("started with", "presolved:")):
            start = seconds
        elif seconds - start > LP_LIMIT:
            break
        elif re.search(last, line) and "limit" not in line:
            return {"is_done": True, "seconds": round(seconds - start, 4), "is_raced": "another thread" in line}
    return {"is_done": False, "seconds": LP_LIMIT, "is_raced": False}


def peers_root_lp(binary: Path, model: Model) -> Figures:
    """Each method is stopped once it passes the other."""
    with tempfile.TemporaryDirectory() as folder:
        reduced = Path(folder) / "reduced.mps"
        write_presolved(binary, model, reduced)
        simplex = peer_step("simplex", reduced, FIRST_LP_TRY)
        interior = peer_step("ipm", reduced, simplex["seconds"] + 0.01 if simplex["is_done"] else LP_LIMIT)
        if (
            not simplex["is_done"]
            and (limit := interior["seconds"] if interior["is_done"] else LP_LIMIT) > FIRST_LP_TRY
        ):
            simplex = peer_step("simplex", reduced, limit)
    return {
        name: {key: each[key] for key in ("is_done", "seconds")}
        for name, each in [("simplex", simplex), ("ipm", interior)]
    }


def root_lp(binary: Path, models: Sequence[Model], ledger: Ledger) -> str:
    rows, ratios = [], {}
    for model in models:
        own, peers = (
            ledger.figures(model, "pleach", own_root_lp, binary, model),
            ledger.figures(model, "highs", peers_root_lp, binary, model),
        )
        methods = [time_of(peers[method]) for method in ("simplex", "ipm")]
        finished = [each for each in methods if not each.may_be_more]
        # The target caps every time, so a capped one is no mere bound.
        ratios[model] = Estimate(time_of(own).value / (least(finished).value if finished else LP_LIMIT))
        winner = "interior point" if own["is_raced"] else "simplex"
        rows.append(
            [model.label, f"{time_of(own):.3f}", winner, *(f"{each:.3f}" for each in methods), f"{ratios[model]:.2f}"]
        )
    means = [[name, str(len(part)), f"{mean(ratios[each] for each in part):.2f}"] for name, part in parts(models)]
    return pages.page(
        "The root LP",
        "root-lp",
        f"Pleach's seconds over the better of HiGHS's two methods, in geometric mean, with each capped at {LP_LIMIT:.0f} s.",
        pages.table(["Models", "Count", "Ratio"], means),
        pages.table(["Model", "Pleach", "Won by", "HiGHS's simplex", "Its interior point", "Ratio"], rows),
    )


def own_first_solution(binary: Path, model: Model) -> Figures:
    assert model.optimum is not None
    for seconds, line in timed_log(solve_command(binary, model, SOLUTION_LIMIT), r"^\*", SOLUTION_LIMIT):
        if re.match(r"status +(?!limit)\w", line):
            raise SystemExit(f"{model.name} has solutions, but ends with none: {line}")
        if line.startswith("*"):
            cells = line[1:].split(maxsplit=10)
            if float(cells[3]) < model.optimum - OPTIMUM_TOLERANCE * max(1.0, abs(model.optimum)):
                raise SystemExit(f"{model.name} has the optimum {model.optimum}, but Pleach finds {cells[3]}")
            return {"is_done": True, "seconds": round(seconds, 3), "source": cells[10].strip()}
    return {"is_done": False, "seconds": SOLUTION_LIMIT, "source": ""}


def has_solution(figures: Figures | None) -> bool:
    return figures is not None and figures["is_done"] and figures["seconds"] <= SOLUTION_LIMIT


def first_solution(binary: Path, models: Sequence[Model], ledger: Ledger) -> str:
    def cell(figures: Figures | None) -> str:
        return "not run" if figures is None else f"{figures['seconds']:.2f}" if has_solution(figures) else "none"

    rows, ours, theirs = [], set(), set()
    feasible = [model for model in models if model.optimum is not None]
    for model in feasible:
        own = ledger.figures(model, "pleach", own_first_solution, binary, model)
        peers: list[Figures | None] = [None, None]
        is_easy = has_solution(own) and own["seconds"] < EASY_SECONDS
        for place, peer in enumerate(["highs", "scip"]):
            if not is_easy and not has_solution(peers[0]):
                peers[place] = ledger.figures(model, peer, peer_step, f"{peer}-first", model.path, SOLUTION_LIMIT)
        ours |= {model} if has_solution(own) else set()
        theirs |= {model} if is_easy or any(map(has_solution, peers)) else set()
        rows.append([model.label, model.tier, cell(own), own["source"], *map(cell, peers)])
    counts = [
        [name, *(str(len(found.intersection(part))) for found in (set(part), ours, theirs))]
        for name, part in parts(feasible)
    ]
    return pages.page(
        "A first solution",
        "first-solution",
        f"On how many feasible models is there a solution within {SOLUTION_LIMIT:.0f} s? SCIP runs only where HiGHS has none. "
        f"Where Pleach has one within {EASY_SECONDS:.0f} s, neither runs and they are taken to have one, so their count is an upper bound.",
        pages.table(["Models", "Count", "Pleach", "HiGHS or SCIP, at most"], counts),
        pages.table(["Model", "Tier", "Pleach, s", "Found by", "HiGHS, s", "SCIP, s"], rows),
    )
