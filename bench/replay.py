"""Our sparse simplex against HiGHS's on the bound changes of a tree, by way of `lp.rs`."""

import json
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean

import pages
from origin import ROOT
from tiers import Figures, Ledger, Model, parts, write_presolved

# The seconds of work for the root, and for the tree.
ROOT_LIMIT = 30
TREE_SECONDS = 1


def replay(binary: Path, model: Model) -> Figures:
    with tempfile.TemporaryDirectory() as folder:
        reduced = Path(folder) / "reduced.mps"
        write_presolved(binary, model, reduced)
        command = [str(ROOT / "scripts/with-tools"), "cargo", "bench", "--quiet", "--workspace", "--bench", "lp", "--"]
        command += ["--cap", str(ROOT_LIMIT), "--seconds", str(TREE_SECONDS), str(reduced)]
        figures: Figures = json.loads(subprocess.check_output(command, cwd=ROOT, text=True))
    del figures["model"]
    return figures


def run(binary: Path, models: Sequence[Model], ledger: Ledger) -> str:
    rows, ratios = [], {}
    for model in models:
        each = ledger.figures(model, "pleach", replay, binary, model)
        if not each.get("nodes") or not each["seconds"]:
            rows.append([model.label, "no tree" if each["bound"] is not None else "no root", *[""] * 6])
            continue
        ratios[model] = each["highs_seconds"] / each["seconds"]
        counts = [f"{each[key]:,}" for key in ("nodes", "pivots", "highs_pivots")]
        times = [f"{each[key]:.3f}" for key in ("seconds", "highs_seconds")]
        rows.append([model.label, *counts, *times, f"{ratios[model]:.1f}×", str(each["disagreements"])])
    means = [
        [name, str(len(part)), f"{geometric_mean(ratios[each] for each in part):.1f}×"]
        for name, part in parts(list(ratios))
    ]
    return pages.page(
        "Node LPs",
        "replay",
        f"A plunging branch-and-bound, with no cuts or propagation, runs on each presolved model for {TREE_SECONDS} s of work. HiGHS's "
        "simplex method then replays its bound changes in place, from the same root basis. Pleach's time includes the proof of every "
        f'bound. "No root" means that our simplex method alone did not solve the root LP in {ROOT_LIMIT} s of work.',
        pages.table(["Models", "Count", "Speed over HiGHS's, geometric mean"], means),
        pages.table(
            ["Model", "Nodes", "Pivots", "HiGHS's", "Seconds", "HiGHS's", "Speed", "Answers that differ"], rows
        ),
    )
