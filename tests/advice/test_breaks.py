"""The warning about an unstated break names its place and date, and stating that break ends it."""

import warnings
from pathlib import Path

import numpy as np
import pytest

from sitegen import Signal, estimate, forecast
from tests.samples import frame, long_csv, noisy

VISITS = frame(7, **{code: noisy(np.full(20, 900.0), at) for at, code in enumerate("ABC")})
COUNTS = frame(7, **{code: noisy(np.full(20, 300.0), at + 3) for at, code in enumerate("ABC")})
COUNTS.loc["2024-04-15":, "B"] //= 5
SAYS = "on 2024-04-15 in 'B'"


@pytest.mark.parametrize("function", [estimate, forecast])
def test_in_python(function):
    def said(**keywords):
        with warnings.catch_warnings(record=True, action="always") as caught:
            function(COUNTS, signals={"visits": Signal(VISITS)}, **keywords)
        return [str(each.message) for each in caught if "lasting step" in str(each.message)]

    (message,) = said()
    assert SAYS in message
    assert message.endswith("set `breaks`")
    assert said(breaks={"B": "2024-04-15"}) == []


@pytest.mark.parametrize("command", ["estimate", "forecast"])
def test_in_the_terminal(sitegen, command):
    Path("visits.csv").write_text(long_csv(VISITS))
    arguments = command, "-", "--signals=visits=visits.csv"
    said = sitegen(*arguments, stdin=long_csv(COUNTS)).stderr
    assert (SAYS in said, "(--breaks)" in said) == (True, True)
    assert "lasting step" not in sitegen(*arguments, "--breaks=B=2024-04-15", stdin=long_csv(COUNTS)).stderr


@pytest.mark.slow
def test_in_a_build(project):
    Path("counts.csv").write_text(long_csv(COUNTS))
    Path("visits.csv").write_text(long_csv(VISITS))
    signal = 'signals = { visits = { source = "visits.csv" } }'
    project.configure(more=signal)
    said = project.build().stderr
    assert (SAYS in said, "set `breaks`" in said, "--breaks" in said) == (True, True, False)
    project.configure(more=f"{signal}\nbreaks = {{ B = 2024-04-15 }}")
    assert "lasting step" not in project.build().stderr
