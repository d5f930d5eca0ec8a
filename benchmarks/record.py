"""What the track record adds to a build, and how far its short cuts change it."""

import contextlib
import gzip
import json
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

import numpy as np
import psutil

from benchmarks.measuring import Rows, dataset
from sitegen import config
from sitegen.data.fetch.cache import Cache
from sitegen.data.fetch.sources import Sources
from sitegen.model.record import replaying
from sitegen.model.record.judging import Judged, judge
from sitegen.model.series import Series
from sitegen.model.settings import Settings
from sitegen.pipeline.signals import fetch_signals, read_signals
from sitegen.publish.viewing import STANDS_DAYS

PAIRS = 3
LANGUAGES = '["en", "fr", "es", "de"]'  # those of the default site


def _live() -> list[config.Atlas]:
    return [atlas for atlas in config.load(None).choose([]) if not (atlas.ended or atlas.simulated)]


def _timed(folder: Path, mirror: Path) -> tuple[float, float]:
    """A build's seconds on the clock, and on the processor in all its processes."""
    build = [sys.executable, "-m", "sitegen", "build", "--strict", "--jobs", "2", "--mirror", str(mirror)]
    start, used = time.perf_counter(), {}
    process = psutil.Popen(build, cwd=folder, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            for each in (process, *process.children(recursive=True)):
                used[each.pid] = sum(each.cpu_times()[:2])
        time.sleep(0.1)
    if process.returncode:
        raise RuntimeError(f"the build exited with status {process.returncode}")
    return time.perf_counter() - start, sum(used.values())


def _outdate(folder: Path, ids: Collection[str]) -> None:
    """Leaves the work of a day on which those atlases have a new date, and each has a new round to replay."""
    manifest = json.loads((folder / "site/build.json").read_bytes())
    for name in ids:
        manifest["atlases"][name]["pages_key"] = ""
        for path in folder.glob(f".sitegen-cache/v1/calls/{name}.json.gz"):
            kept = json.loads(gzip.decompress(path.read_bytes()))
            kept["rounds"].popitem()
            path.write_bytes(gzip.compress(json.dumps(kept).encode()))
    (folder / "site/build.json").write_text(json.dumps(manifest), "utf-8")


def cost(mirror: Path) -> Rows:
    """The default site with `record = false`, in turn with the same site with its track records."""
    days = {
        "Cold": None,
        "A day on which every live atlas has a new date and a new round": [atlas.id for atlas in _live()],
        "Only `us-flu` has": ["us-flu"],
        "Nothing has changed": [],
    }
    times = defaultdict(list)
    for _ in range(PAIRS):
        with tempfile.TemporaryDirectory() as without, tempfile.TemporaryDirectory() as with_it:
            folders = {"false": Path(without), "true": Path(with_it)}
            for record, folder in folders.items():
                (folder / "sitegen.toml").write_text(f"[site]\nlanguages = {LANGUAGES}\nrecord = {record}\n")
            for label, changed in days.items():
                for folder in folders.values() if changed else ():
                    _outdate(folder, changed or ())
                times[label].append([_timed(folder, mirror) for folder in folders.values()])
            sizes = [
                sum(each.stat().st_size for each in x.glob("site/**/*") if each.is_file()) for x in folders.values()
            ]
    for label, pairs in times.items():
        (clock, processor), ratios = np.mean(pairs, axis=0)[0], np.divide(*np.mean(pairs, axis=0)[::-1])
        yield (
            label,
            f"**{ratios[0]:.2f}** of {clock:.1f} s on the clock, {ratios[1]:.2f} of {processor:.1f} s of processor",
        )
    yield "Size", f"{(sizes[1] - sizes[0]) / 1e6:.1f} MB more than {sizes[0] / 1e6:.0f} MB"


def _judged(series: Series, settings: Settings, ends: list[int], cut: bool) -> Judged:
    dealt = replaying.turns(series) if cut else [np.arange(len(series.counts))]
    days = replaying.PAST_DAYS if cut else None
    rounds = [
        replaying.replay(series, settings, end, replaying.turn_of(series, end, dealt), STANDS_DAYS, days)
        for end in ends
    ]
    return judge(series, settings.delay, rounds)


def short_cuts(mirror: Path) -> Rows:
    """The site's replay, beside the same rounds on the whole past and atlas, and beside a round in every week."""
    for atlas in _live():
        counts = dataset(atlas.id, mirror)
        with tempfile.TemporaryDirectory() as scratch:
            sources = Sources(Path(scratch), Cache(Path(scratch)), str(mirror), config.load(None).downloads)
            series = read_signals(fetch_signals(atlas, sources), counts, None).joined(counts).series
        ends = replaying.grid(series)[0]
        weekly = [end for end in replaying.judged_columns(series) if (end - ends[-1]) * series.step % 7 == 0]
        ours, whole = (_judged(series, atlas.settings, ends, cut) for cut in (True, False))
        every = ours if weekly == ends else _judged(series, atlas.settings, weekly, True)
        cells = [each.week * len(series.counts) + each.row for each in (ours, whole)]
        _, mine, theirs = np.intersect1d(cells[0], cells[1], return_indices=True)
        same, way = ours.category[mine] == whole.category[theirs], ours.said[mine] == whole.said[theirs]
        right = [f"{tally.held / max(tally.cases, 1):.0%}" for tally in (x.right() for x in (ours, whole, every))]
        yield (
            f"`{atlas.id}`",
            f"{right[0]} of {ours.right().cases:,} calls right. In full {right[1]}, with the same category in "
            f"{same.mean():.0%} and the same way in {way.mean():.0%}. Every week {right[2]}",
        )
