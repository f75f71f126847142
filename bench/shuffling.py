"""Looks for wrong answers under other seeds, and with rows and columns in another order."""

import random
import subprocess
import tempfile
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import pages
from records import Instance
from solvers import Bench

SEEDS = (1, 2)
# Runs under this seed are of the shuffled model.
SHUFFLED = 3
LIMIT = 2.0


def shuffle_mps(text: str) -> str:
    """Reorders the rows and columns of a file that `pleach export` wrote."""
    lines, generator = text.splitlines(), random.Random(SHUFFLED)
    rows_at, columns_at, end = (lines.index(section) for section in ("ROWS", "COLUMNS", "RHS"))
    rows, columns, is_integer = lines[rows_at + 2 : columns_at], [], False
    for _, group in groupby(lines[columns_at + 1 : end], key=lambda line: line.split()[0]):
        entries = list(group)
        if "'MARKER'" in entries[0]:
            is_integer = "'INTORG'" in entries[-1]
        else:
            columns.append([" M 'MARKER' 'INTORG'", *entries, " M 'MARKER' 'INTEND'"] if is_integer else entries)
    generator.shuffle(rows)
    generator.shuffle(columns)
    entries = [line for column in columns for line in column]
    return "\n".join([*lines[: rows_at + 2], *rows, "COLUMNS", *entries, *lines[end:], ""])


def run_all(bench: Bench, instances: list[Instance]) -> str:
    results = bench.results
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "shuffled.mps"
        for instance in instances:
            runs = [bench.solve(instance, LIMIT, seed) for seed in SEEDS]
            if any(run.status == "optimal" for run in runs):
                if "pleach" in bench.kept and results.get(instance.name, "pleach", SHUFFLED):
                    continue
                subprocess.run([bench.binary, "export", instance.path, "-o", copy], check=True, capture_output=True)
                copy.write_text(shuffle_mps(copy.read_text(encoding="utf-8")), encoding="utf-8")
                bench.solve(replace(instance, path=copy), LIMIT, SHUFFLED)
            else:
                results.remove(instance.name, "pleach", SHUFFLED)
    rows = []
    for seed in (*SEEDS, SHUFFLED):
        pairs = [(each, run) for each in instances if (run := results.get(each.name, "pleach", seed))]
        solved = sum(run.status == "optimal" for _, run in pairs)
        wrong = sum(not each.agrees_with(run) for each, run in pairs)
        rows.append(["shuffled" if seed == SHUFFLED else f"seed {seed}", str(len(pairs)), str(solved), str(wrong)])
    return pages.page(
        "Other seeds and orders",
        "seeds",
        f"Each run is stopped at {LIMIT:.0f} s. The models that one of the seeds finishes are also run shuffled.",
        pages.table(["Variation", "Models", "Proved optimal", "Wrong"], rows),
    )
