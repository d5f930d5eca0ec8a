"""How the time and memory to read a line list grow with its length."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.measuring import Rows

SIZES = (500_000, 5_000_000)
READ = """
import resource, sys, time
from pathlib import Path
from sitegen.config import Counts
from sitegen.data.read.counts import open_counts, read_counts
source, start = Counts(source="cases.csv", rows="cases"), time.perf_counter()
counted = read_counts(open_counts(Path(sys.argv[1]).read_bytes(), source), source)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
if sys.platform == "linux":  # where that peak includes the parent's
    peak = 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
print(time.perf_counter() - start, peak, counted.summary.total)
"""


def write_line_list(path: Path, rows: int) -> None:
    """Two years in 300 districts, with an id, both dates, an origin and an age."""
    random = np.random.default_rng(0)
    onset = np.datetime64("2022-01-01") + random.integers(730, size=rows).astype("timedelta64[D]")
    columns = {
        "id": np.arange(rows),
        "district": pa.array([f"D{number}" for number in range(300)]).take(random.integers(300, size=rows)),
        "onset": onset,
        "reported": onset + random.poisson(4, rows),
        "origin": pa.array(["local", "imported"]).take(random.binomial(1, 0.05, rows)),
        "age": random.integers(100, size=rows),
    }
    pyarrow.csv.write_csv(pa.table(columns), path, pyarrow.csv.WriteOptions(quoting_style="none"))


def line_lists(_mirror: Path) -> Rows:
    """Each in a process of its own, so that its peak memory is its own."""
    paces = []
    with tempfile.TemporaryDirectory() as folder:
        for rows in SIZES:
            write_line_list(path := Path(folder) / "cases.csv", rows)
            seconds, peak, total = map(float, subprocess.check_output([sys.executable, "-c", READ, path]).split())
            if total != rows:
                raise RuntimeError(f"{total:,.0f} cases were read from {rows:,} rows")
            paces.append(seconds / rows)
            yield f"A line list of {rows:,} rows", f"{seconds:.1f} s, {peak / 1e9:.2f} GB"
    yield "Time per row, of the longest to the shortest", f"{paces[-1] / paces[0]:.2f}"
