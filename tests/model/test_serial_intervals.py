"""Intervals by name, their changes and their doubt; imported cases; and `cori` against EpiEstim."""

import datetime as dt
import json
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sitegen import ConfigError, DataError, SerialInterval, config, estimate
from sitegen.model import studies
from tests import allowed
from tests.samples import PHI, frame, noisy, outbreaks, steady

SHORT = SerialInterval.gamma(3, 1.5)
BOUNDS = ["r", "r_lower", "r_upper"]


def atlas(**keys):
    return config.Atlas.model_validate({"id": "a", "counts": "a.csv", **keys})


def sustained(r, arrivals, days=140):
    """Exact counts, of which `arrivals` a day are imported."""
    cases = [arrivals / (1 - r)] * len(PHI.weights)
    for _ in range(days):
        cases.append(r * np.dot(PHI.weights, cases[: -len(PHI.weights) - 1 : -1]))
        cases[-1] += arrivals
    return np.array(cases[-days:])


@pytest.mark.parametrize("name", studies.STUDIES)
def test_a_name_gives_its_studys_figures(name):
    study, interval = studies.STUDIES[name], SerialInterval.named(name.upper())
    assert (interval.mean, interval.sd) == pytest.approx((study.mean, study.sd), rel=0.06)
    assert interval.mean_sd == study.mean_sd
    assert atlas(serial_interval=name).settings.serial_interval == interval


def test_covid_changes_with_omicron():
    covid = SerialInterval.named("covid-19")
    assert covid.on(dt.date(2021, 12, 31)) == PHI
    assert covid.on(dt.date(2022, 1, 1)) == SerialInterval.named("covid-19-omicron")
    assert [part["from"] for part in covid.described()] == [None, "2022-01-01"]


def test_built_in_atlases_change_but_the_papers_methods_do_not():
    covid = [each for each in config.load(None).atlas if "COVID-19" in each.title]
    assert len(covid) == 9
    for each in covid:
        assert each.settings.serial_interval == each.interval_of("cori") == SerialInterval.named("covid-19")
        assert each.interval_of("paper") == each.interval_of("two-step") == PHI
        assert json.loads(json.dumps(asdict(each.settings)))["serial_interval"]["changes"][0][0] == "2022-01-01"


def test_changes_in_a_configuration():
    changes = [{"from": dt.date(2024, 3, 1), "mean": 3, "sd": 1.5}, {"from": "2024-05-01", "name": "rsv"}]
    stated = atlas(serial_interval={"name": "measles", "mean_sd": 1, "changes": changes})
    expected = (
        SerialInterval.named("measles").with_standard_error(1).then("2024-03-01", SHORT).then("2024-05-01", "rsv")
    )
    assert stated.settings.serial_interval == expected


def test_a_revised_study_changes_what_the_key_covers(monkeypatch):
    before = atlas(serial_interval="rsv").serial_interval.looked_up
    monkeypatch.setitem(studies.STUDIES, "rsv", studies.STUDIES["rsv"]._replace(mean=7))
    assert atlas(serial_interval="rsv").serial_interval.looked_up != before


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: SerialInterval.named("measels"), "did you mean 'measles'"),
        (lambda: PHI.with_standard_error(-1), "standard error"),
        (lambda: PHI.with_standard_error(np.nan), "standard error"),
        (lambda: PHI.then("March", SHORT), "a date such as"),
        (lambda: PHI.then("2024-03-01", SHORT).then("2024-03-01", PHI), "next change"),
        (lambda: PHI.then("2021-03-01", "covid-19"), "single serial interval"),
    ],
)
def test_bad_intervals_are_named(make, message):
    with pytest.raises(ConfigError, match=message):
        make()


@pytest.mark.parametrize("step", [1, 7])
@pytest.mark.parametrize("method", ["adaptive", "cori", "mle"])
@allowed.fractional_counts
def test_r_is_right_on_both_sides_of_a_change(method, step):
    """Growth is steady, so R drops on the day when the interval shortens."""
    counts = steady(1.25, 168, 300).reshape(-1, step).sum(axis=1)
    after = 1 / np.dot(SHORT.weights, np.exp(-PHI.growth_rate(np.array(1.25)) * SHORT.delays))
    found = estimate(frame(step, A=counts), method, serial_interval=PHI.then("2024-03-26", SHORT)).set_index("date").r
    assert found["2024-02-10":"2024-03-18"].to_numpy() == pytest.approx(1.25, abs=0.03)
    assert found["2024-04-08":].to_numpy() == pytest.approx(after, abs=0.03)


@allowed.fractional_counts
def test_a_weekly_count_covers_the_six_days_before_its_date():
    counts = frame(7, A=steady(1.25, 140).reshape(-1, 7).sum(axis=1))
    changed, short = (
        estimate(counts, "mle", serial_interval=interval).set_index("date").r
        for interval in (PHI.then("2024-03-26", SHORT), SHORT)
    )
    assert changed["2024-04-01"] == pytest.approx(short["2024-04-01"])
    assert changed["2024-03-25"] == pytest.approx(estimate(counts, "mle").set_index("date").r["2024-03-25"])


@pytest.mark.parametrize("method", ["adaptive", "cori"])
def test_doubt_widens_the_interval_and_never_across_one(method):
    counts = outbreaks("ABCDEF", 70)
    sure, unsure = (estimate(counts, method, serial_interval=PHI.with_standard_error(sd)).dropna() for sd in (0, 1.5))
    assert unsure[["r", "p_growing"]].equals(sure[["r", "p_growing"]])
    assert ((unsure.r_lower <= sure.r_lower + 1e-9) & (unsure.r_upper >= sure.r_upper - 1e-9)).all()
    assert (unsure.r_upper - unsure.r_lower).mean() > 1.1 * (sure.r_upper - sure.r_lower).mean()
    assert (unsure[BOUNDS] > 1).equals(sure[BOUNDS] > 1)


@pytest.mark.parametrize("method", ["paper", "two-step"])
def test_the_papers_methods_ignore_changes_doubt_and_imports(method):
    counts = outbreaks("A", 50)
    with pytest.warns(UserWarning, match="imported cases as local"):
        found = estimate(
            counts, method, serial_interval=PHI.then("2024-02-01", SHORT).with_standard_error(1), imported=counts // 2
        )
    assert found.equals(estimate(counts, method))


@pytest.mark.parametrize("cumulative", [False, True])
@pytest.mark.parametrize("method", ["adaptive", "cori", "mle"])
def test_imports_that_sustain_an_outbreak(method, cumulative):
    imported = frame(A=noisy(np.full(140, 80.0), 1))
    counts = imported + frame(A=noisy(sustained(0.6, 80) - 80, 2))
    if cumulative:
        counts, imported = counts.cumsum(), imported.cumsum()
    found = estimate(counts, method, imported=imported, cumulative=cumulative)
    assert found.r[30:].mean() == pytest.approx(0.6, abs=0.03)
    assert found["count"][30:].mean() == pytest.approx(200, rel=0.05)


def test_imports_may_list_only_some_territories_and_dates():
    counts = frame(A=[10, 20, 30], B=[10, 20, 30])
    found = estimate(counts, "mle", serial_interval=[1], imported=frame(B=[0, 15]).iloc[1:])
    assert found.r.dropna().tolist() == [2, 1.5, 0.5, 1.5]


@pytest.mark.parametrize(
    ("imported", "message"),
    [
        (frame(Z=[1, 1]), "column 'Z'"),
        (frame(A=[1, 1, 1]), "2024-01-03, which is not a date of counts"),
        (frame(A=[1, 6]), "line 2: 6 imported cases are more than the count of 5"),
        ([1, 2], "imported must be a DataFrame"),
    ],
)
def test_bad_imports_are_named(imported, message):
    with pytest.raises(DataError, match=message):
        estimate(frame(A=[5, 5]), imported=imported)


def test_cori_takes_nobody_as_infectious_before_the_first_day():
    found = estimate(frame(A=[4, 2, 6, 3, 5, 8, 7, 9]), "cori", serial_interval=[0.25, 0.5, 0.25]).iloc[-1]
    posterior = stats.gamma(1 + 40, scale=1 / (0.2 + 1 + 2.5 + 3.5 + 4.25 + 4.25 + 5.25 + 7))
    assert found[BOUNDS].tolist() == pytest.approx([posterior.mean(), *posterior.interval(0.95)])


def test_cori_waits_for_a_past_in_a_series_that_starts_large():
    r = estimate(frame(A=[500] * 40), "cori").r
    assert r[22:].notna().all()
    assert r.max() < 1.05


@pytest.mark.parametrize("outbreak", ["Flu1918", "Flu2009", "SARS2003"])
def test_cori_equals_epiestim(shared, outbreak):
    tables = (
        pd.read_csv(shared / "reference" / "epiestim" / name) for name in ("outbreaks.csv", "serial-intervals.csv")
    )
    known, weights = (rows[rows.outbreak == outbreak] for rows in tables)
    found = estimate(frame(A=known["count"].to_numpy()), "cori", serial_interval=weights.weight[1:].tolist())
    given = found.r.notna().to_numpy()
    assert given.mean() > 0.6
    assert found[BOUNDS].to_numpy()[given] == pytest.approx(known[BOUNDS].to_numpy()[given], abs=1e-5)


@allowed.fractional_counts
@allowed.rising_counts
def test_weights_that_may_start_at_day_zero_raise_a_warning(project):
    flags = ["estimate", "counts.csv", "--method", "cori"]
    assert "EpiEstim" in project.sitegen(*flags, "--si-weights", "0,0.2,0.8").stderr
    for others in (["--si-weights", "0.2,0,0.8"], ["--si-mean", 90, "--si-sd", 1], ["--serial-interval", "measles"]):
        assert "EpiEstim" not in project.sitegen(*flags, *others).stderr
    with pytest.warns(UserWarning, match="EpiEstim"):
        estimate(frame(A=steady(1.1, 30)), method="cori", serial_interval=[0, 0.2, 0.8])
    project.configure(more="serial_interval = { weights = [0, 0.2, 0.8] }")
    assert "EpiEstim" in project.build().stderr
