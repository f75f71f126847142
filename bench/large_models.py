"""Reading a large model, sending it to two workers and stopping it on time; and refusing one that is too large."""

import gzip
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pages
from processes import cluster
from scaling import peak_megabytes
from solvers import measure

SIZES = [10**6, 10**7]
PER_COLUMN = 20
TIME_LIMIT = 10
MEMORY_CAP_KB = 1_000_000
READ_BY_HIGHS = """
import highspy, json, sys, time
highs = highspy.Highs()
highs.silent()
start = time.monotonic()
highs.readModel(sys.argv[1])
print(json.dumps({"seconds": time.monotonic() - start, "nonzeros": highs.getNumNz()}))
"""


def write_packing(path: Path, nonzeros: int) -> None:
    """A random integer packing, in which zero is feasible."""
    draw, columns = random.Random(1), nonzeros // PER_COLUMN
    rows = range(columns // 5)
    with path.open("w") as file:
        file.write("NAME packing\nROWS\n N cost\n" + "".join(f" L r{row}\n" for row in rows))
        file.write("COLUMNS\n M 'MARKER' 'INTORG'\n")
        for column in range(columns):
            file.write(f" x{column} cost {-draw.randint(1, 999)}\n")
            file.writelines(f" x{column} r{row} {draw.randint(1, 999) / 10}\n" for row in draw.sample(rows, PER_COLUMN))
        file.write(" M 'MARKER' 'INTEND'\nRHS\n" + "".join(f" rhs r{row} 1000\n" for row in rows))
        file.write("BOUNDS\n" + "".join(f" UP b x{column} 1\n" for column in range(columns)) + "ENDATA\n")


def reading(binary: Path, model: Path, nonzeros: int) -> list[str]:
    zero = model.with_name("zero.sol")
    zero.write_text("=obj= 0\n")
    own, peer = [], []
    for _ in range(2):
        start = time.monotonic()
        subprocess.run([binary, "check", model, zero], check=True, capture_output=True)
        own.append(time.monotonic() - start)
        result, _, _ = measure([sys.executable, "-c", READ_BY_HIGHS, str(model)], 600)
        if result["nonzeros"] != nonzeros:
            raise SystemExit(f"HiGHS reads {result}")
        peer.append(result["seconds"])
    size = f"{model.stat().st_size / 2**20:.0f}"
    return [
        f"{nonzeros:,}",
        model.suffix[1:].upper(),
        size,
        f"{min(own):.2f}",
        f"{min(peer):.2f}",
        f"{min(peer) / min(own):.1f}×",
    ]


def journey(binary: Path, model: Path) -> list[float]:
    """Seconds until both workers have the model, the peak megabytes by then, and how long two limits are overrun."""
    with cluster(binary) as made:
        coordinator, workers = made.coordinator(), [made.worker(), made.worker()]
        for worker in workers:
            worker.await_log("connected")
        submit = made.client("submit", str(model), "--time-limit", str(TIME_LIMIT))
        arrival, peaks = 0.0, []
        for worker in workers:
            arrival += worker.await_log("job started")
            peaks.append(peak_megabytes(worker.popen.pid))
        memory = [peak_megabytes(submit.popen.pid), peak_megabytes(coordinator.popen.pid), max(peaks)]
        on_cluster = submit.json()
    alone, seconds, _ = measure(
        [str(binary), "solve", str(model), "--json", "--time-limit", str(TIME_LIMIT)], TIME_LIMIT
    )
    if [on_cluster["status"], alone["status"]] != ["limit", "limit"]:
        raise SystemExit(f"the jobs end with {on_cluster} and {alone}")
    return [arrival, *memory, on_cluster["seconds"] - TIME_LIMIT, seconds - TIME_LIMIT]


def refusals(binary: Path, folder: Path) -> list[list[str]]:
    cases = {
        "A file of 9 GiB": "vast.mps",
        "A line of 2 GiB": "line.mps",
        "16 GiB of text in 16 MB of gzip": "bomb.lp.gz",
    }
    for name, size in (("vast.mps", 9 << 30), ("line.mps", 2 << 30)):
        with (folder / name).open("wb") as file:
            file.write(b"NAME\nROWS\n")
            file.truncate(size)
    (folder / "bomb.lp.gz").write_bytes(gzip.compress(b"\n" * (64 << 20)) * 256)
    rows = []
    for case, name in cases.items():
        start = time.monotonic()
        capped = ["sh", "-c", f'ulimit -d {MEMORY_CAP_KB}; exec "$0" solve "$1"', str(binary), str(folder / name)]
        process = subprocess.run(capped, capture_output=True, text=True, check=False)
        if process.returncode != 2 or "limit" not in process.stderr:
            raise SystemExit(f"{name} is not refused: {process.stderr}")
        rows.append([case, f"{time.monotonic() - start:.2f}"])
    return rows


def run(binary: Path) -> str:
    reads, journeys = [], []
    with tempfile.TemporaryDirectory() as name:
        mps, lp = Path(name) / "packing.mps", Path(name) / "packing.lp"
        for nonzeros in SIZES:
            write_packing(mps, nonzeros)
            subprocess.run([binary, "export", mps, "-o", lp], check=True)
            reads += [reading(binary, model, nonzeros) for model in (mps, lp)]
            journeys.append(journey(binary, mps))
        refused = refusals(binary, Path(name))
    rows = [
        [f"{size:,}", f"{each[0]:.2f}", *(f"{peak:.0f}" for peak in each[1:4]), *(f"{late:.2f}" for late in each[4:])]
        for size, each in zip(SIZES, journeys, strict=True)
    ]
    rows.append(
        [
            "Growth",
            *(f"{large / small:.1f}×" for small, large in zip(*(each[:4] for each in journeys), strict=True)),
            "",
            "",
        ]
    )
    return pages.page(
        "Large models",
        "large-models",
        f"The models are random integer packings with {PER_COLUMN} nonzeros in each column.",
        "## Reading",
        "Pleach's time is that of the whole of `pleach check`, and HiGHS's that of `readModel` alone; each is the better of two.",
        pages.table(["Nonzeros", "Format", "MB", "Pleach, s", "HiGHS, s", "Ratio"], reads),
        "## To two workers",
        "The time runs from the start of `submit` until both workers have opened the model, and the memory is each "
        f"process's peak by then. The last two columns are the seconds past a limit of {TIME_LIMIT} s.",
        pages.table(
            [
                "Nonzeros",
                "Seconds",
                "`submit`, MB",
                "Coordinator, MB",
                "Worker, MB",
                "Overrun on the cluster",
                "Overrun of `solve`",
            ],
            rows,
        ),
        "## Past the limits",
        f"Each file is refused by a process held to {MEMORY_CAP_KB // 10**6} GB.",
        pages.table(["Input", "Seconds"], refused),
    )
