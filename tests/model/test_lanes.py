"""The filter gives the same bits with and without Numba's private parts."""

import os
import subprocess
import sys

import numpy as np
import pytest

from sitegen.model.renewal import kalman, lanes, responses, side_by_side
from sitegen.model.renewal.batches import Batch
from tests.model.test_kalman import random_stretches, random_system, smoothed
from tests.samples import snapshot


def everything(seed):
    """What each of the compiled functions gives. The first stretch overflows."""
    rng = np.random.default_rng(seed)
    stretches = random_stretches(rng, 1 + seed % lanes.LANES, 40)
    system, _ = random_system(rng, stretches, 40, 1 + seed % 7, 1 + seed % 3)
    system.terms[kalman.R, 0] = 1e200
    batch, shared = Batch(stretches), rng.normal(size=(len(stretches), 40))
    with np.errstate(all="ignore"):
        filtered, scores, misfits = smoothed(system, batch, shared)
    variances, information = kalman.score_variances(filtered), lanes.allocate(1, 2, 2, zeros=True)
    responses.add_information(
        filtered,
        responses.Shift(batch.pack(np.array([shared, shared**2]))),
        0 * system.period[batch.ticks],
        information,
    )
    return [*scores, misfits, variances.latent[: kalman.SOURCES], variances.latent[kalman.OWN], information]


@pytest.mark.slow
def test_one_lane_at_a_time_gives_the_same_bits(monkeypatch):
    at_once = [everything(seed) for seed in range(24)]
    assert side_by_side.at_once, "this Numba cannot compile vectors.py, so every estimate would be slow"
    monkeypatch.setattr(side_by_side, "at_once", False)
    for seed, expected in enumerate(at_once):
        for plain, fast in zip(everything(seed), expected, strict=True):
            np.testing.assert_array_equal(plain, fast)


@pytest.mark.slow
def test_it_builds_the_same_site(project, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1706745600")
    project.configure(more='neighbours = "borders"')
    project.build()
    assert side_by_side.at_once
    monkeypatch.setattr(side_by_side, "at_once", False)
    project.build("--out", "plain", "--cache", "cold")
    assert snapshot("plain") == snapshot("site")


LOOP = """
from sitegen.basics.compiled import inner
from sitegen.model.renewal.lanes import in_lanes, positive, prefetch
from sitegen.model.renewal.side_by_side import side_by_side

@inner
def twice(number):
    return 2.0 * number

@side_by_side
def add_twice_the_positive(lane, array):
    values = in_lanes(array, lane)
    for i in range(len(values)):
        prefetch(values, i)
        values[i] += twice(positive(values[i]))
"""
SCRIPT = """
import sys
from unittest import mock
import numba, numpy as np
with {without}:
    import loop
    from sitegen.basics import compiled
    from sitegen.model.renewal import side_by_side
    values = np.arange(-8.0, 8).reshape(2, 8)
    loop.add_twice_the_positive(values)
print(values.sum(), side_by_side.at_once, "_nrt" in compiled._OPTIONS)
"""


@pytest.mark.parametrize(
    ("without", "printed"),
    [
        ("mock.patch.dict({})", "48.0 True True"),
        ("mock.patch.dict(sys.modules, {'numba.core.typeconv.castgraph': None})", "48.0 False True"),
        ("mock.patch.object(numba.extending, 'lower_cast', None)", "48.0 False True"),
        ("mock.patch('sitegen.model.renewal.vectors.cgutils', None)", "48.0 False True"),
        ("mock.patch('numba.core.cpu.CPUTargetOptions', object)", "48.0 True False"),
    ],
    ids=["nothing", "a module", "a function", "what only compiling needs", "the options"],
)
def test_a_numba_that_lacks_a_private_part_gives_the_same_result_in_silence(tmp_path, without, printed):
    (tmp_path / "loop.py").write_text(LOOP, encoding="utf-8")
    command = [sys.executable, "-c", SCRIPT.format(without=without)]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "compiled")}
    ended = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (ended.stdout.strip(), ended.stderr) == (printed, "")


def test_an_error_of_our_own_is_not_hidden(monkeypatch):
    monkeypatch.setattr(side_by_side, "at_once", True)

    @side_by_side.side_by_side
    def mistaken(lane, array):
        array.no_such_method()

    with pytest.raises(Exception, match="no_such_method"):
        mistaken(lanes.allocate(1))
