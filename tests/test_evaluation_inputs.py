"""`sitegen evaluation-inputs`, on repositories that each test makes from generated data."""

import gzip
import os
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sitegen.evaluation import delays, forecasts, real
from sitegen.evaluation.inputs import nowcast_tasks, vintages
from sitegen.evaluation.inputs.catalogue import FILES, PUBLISHERS
from sitegen.evaluation.releases import History
from sitegen.model.forecast.targets import LEVELS

FLU, VISITS = vintages.US_FLU.path, vintages.US_FLU_VISITS.path


class Publisher:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        self.git("init", "--initial-branch=main")

    def git(self, *arguments, when="2020-01-01T12:00:00Z", written=None):
        dates = {"GIT_COMMITTER_DATE": when, "GIT_AUTHOR_DATE": written or when}
        command = ["git", "-c", "user.name=A", "-c", "user.email=a@example.org", *map(str, arguments)]
        subprocess.run(command, cwd=self.folder, env=os.environ | dates, check=True, capture_output=True)

    def commit(self, when, files, written=None):
        for name, content in files.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            text = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
            (self.folder / name).write_bytes(text.encode() if isinstance(text, str) else text)
        self.git("add", "--all")
        self.git("commit", "--message=Update", when=when if "T" in when else f"{when}T17:00:00Z", written=written)


@pytest.fixture(autouse=True)
def only_local_git(monkeypatch):
    monkeypatch.setenv("GIT_ALLOW_PROTOCOL", "file")
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", os.devnull)
    monkeypatch.setenv("GIT_CONFIG_NOSYSTEM", "1")


@pytest.fixture
def publisher(tmp_path):
    return Publisher(tmp_path / "publisher")


@pytest.fixture
def build(sitegen, publisher):
    """Builds one input with every publisher pointed at the test's repository. It returns the table or the error."""

    def run(name, *flags, status=0, source=publisher.folder):
        sources = [f"--source={each}={source}" for each in PUBLISHERS]
        run.said = sitegen("evaluation-inputs", "made", "--only", name, *sources, *flags, status=status).stderr
        if status:
            return run.said
        path = Path("made", FILES[name])
        return pd.read_parquet(path) if path.suffix == ".parquet" else path.read_text()

    return run


def weekly(*values, first="2025-01-04", location="01"):
    return pd.DataFrame(
        {"date": pd.date_range(first, periods=len(values), freq="7D"), "location": location, "value": values}
    )


def by_release(rows):
    return {str(day): release["count"].tolist() for day, release in rows.groupby("vintage")}


def test_each_release_holds_what_was_public_on_its_day(publisher, build):
    publisher.commit("2025-01-08", {FLU: weekly(5)})
    publisher.commit("2025-01-09", {"README.md": "No release"})
    publisher.commit("2025-01-15T15:00:00Z", {FLU: weekly(6, 99)})
    publisher.commit("2025-01-16T02:00:00Z", {FLU: weekly(6, 8)})  # It is still the 15th in Atlanta.
    publisher.commit("2025-01-22", {FLU: weekly(7, 9, 4)}, written="2025-01-19T12:00:00Z")
    rows = build("us-flu")
    assert list(rows) == ["territory", "date", "vintage", "count"]
    assert by_release(rows) == {"2025-01-08": [5], "2025-01-15": [6, 8], "2025-01-22": [7, 9, 4]}
    history = History.read(Path("made", FILES["us-flu"]))
    assert (history.ids, history.as_of(1).counts.tolist()) == (["01"], [[6, 8]])
    assert by_release(build("us-flu", "--as-of", "2025-01-21")) == {"2025-01-08": [5], "2025-01-15": [6, 8]}


def test_a_branch_is_public_when_it_is_merged(publisher, build):
    publisher.commit("2025-01-08", {FLU: weekly(5)})
    publisher.git("switch", "--create", "draft")
    publisher.commit("2025-01-13", {FLU: weekly(6, 8)})
    publisher.git("switch", "main")
    publisher.git("merge", "--no-ff", "--message=Merge", "draft", when="2025-01-15T17:00:00Z")
    assert by_release(build("us-flu")) == {"2025-01-08": [5], "2025-01-15": [6, 8]}


def test_a_commit_is_not_public_before_its_parent(publisher, build):
    publisher.commit("2025-01-08", {FLU: weekly(5)})
    publisher.commit("2025-01-20", {"README.md": "No release"})
    publisher.commit("2025-01-06", {FLU: weekly(6)})
    assert by_release(build("us-flu")) == {"2025-01-08": [5], "2025-01-20": [6]}


@pytest.mark.parametrize("filters", ["true", "false"])
def test_an_address_is_cloned(publisher, build, filters):
    publisher.git("config", "uploadpack.allowFilter", filters)
    publisher.commit("2025-01-08", {FLU: weekly(5)})
    publisher.commit("2025-01-15", {FLU: weekly(6, 8)})
    assert build("us-flu", source=publisher.folder.as_uri()).equals(build("us-flu"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (weekly(6).rename(columns={"value": "n"}), "has no column value: its columns are date, location, n"),
        (weekly("six"), "has 'six' in its column value, which is not a number"),
        (weekly(6).assign(date="4 Jan"), "has '4 Jan' in its column date, which is not a date"),
        (weekly(6, 8, 9), "has a value for 2025-01-18, so it cannot have been public on 2025-01-15"),
        (pd.concat([weekly(6), weekly(7)]), "has two values for 01 on 2025-01-04"),
        (weekly(np.nan), "has no value that can be used"),
        (weekly(), "has no row"),
        (b"", "cannot be read as a table"),
        (b"\xff\xfe\x00", "cannot be read as a table"),
        (b"PAR1 cut short", "cannot be read as a table"),
    ],
)
def test_a_bad_release_is_an_error_if_it_is_the_last_and_else_a_warning(publisher, build, content, message):
    publisher.commit("2025-01-08", {FLU: weekly(5)})
    publisher.commit("2025-01-15", {FLU: content})
    assert f"{FLU} of 2025-01-15 {message}" in build("us-flu", status=1)
    assert not Path("made").exists()
    publisher.commit("2025-01-22", {FLU: weekly(7, 9, 4)})
    assert list(by_release(build("us-flu"))) == ["2025-01-08", "2025-01-22"]
    assert f"warning: a release is left out: {FLU} of 2025-01-15 {message}" in build.said


def test_a_history_that_cannot_be_had_is_explained(publisher, build, tmp_path, monkeypatch):
    assert "git cannot read" in build("us-flu", status=1)
    publisher.commit("2025-01-08", {FLU: weekly(5)})
    publisher.commit("2025-01-15", {FLU: weekly(6, 8)})
    publisher.git("clone", "--depth=1", publisher.folder.as_uri(), tmp_path / "shallow")
    assert f"has no file {VISITS} in its history" in build("us-flu-visits", status=1)
    assert "has no file model-output/FluSight-ensemble/*.csv" in build("us-flu-ensemble", status=1)
    assert "has no commit by 2024-01-01" in build("us-flu", "--as-of", "2024-01-01", status=1)
    assert "git fetch --unshallow" in build("us-flu", source=tmp_path / "shallow", status=1)
    assert "not the top folder" in build("us-flu", source=publisher.folder / "target-data", status=1)
    assert "git cannot read nowhere" in build("us-flu", source="nowhere", status=1)
    assert "with one of flusight" in build("us-flu", "--source", "cdc=here", status=2)
    monkeypatch.setenv("PATH", str(tmp_path / "empty"))
    assert "git is needed" in build("us-flu", status=1)


def test_one_failure_does_not_stop_the_others(publisher, build):
    publisher.commit("2025-01-08", {FLU: weekly(5)})
    assert "us-flu-visits could not be built" in build("us-flu-visits", "--only", "us-flu", status=1)
    assert Path("made", FILES["us-flu"]).is_file()


def test_german_cases_are_the_total_of_all_ages(publisher, build):
    def cases(day, count):
        dates = ["2023-12-31", day, day]
        return pd.DataFrame({"Meldedatum": dates, "Altersgruppe": ["00+", "00+", "80+"], "Faelle_neu": [1, count, 2]})

    publisher.commit("2024-06-01", {vintages.GERMAN_CASES.path: cases("2024-06-01", 3)})
    assert "has no release from 2024-07-02" in build("germany-cases", status=1)
    publisher.commit("2024-07-31T22:30:00Z", {vintages.GERMAN_CASES.path: cases("2024-08-01", 7)})
    assert build("germany-cases").astype(str).to_numpy().tolist() == [["DEU", "2024-08-01", "2024-08-01", "7.0"]]


def test_german_admissions_keep_only_the_changes(publisher, build):
    releases, files = {"2021-04-06": [3], "2021-04-07": [5, 0], "2021-04-08": [5, 2, 1], "2022-09-01": [9]}, {}
    for day, values in releases.items():
        rows = pd.DataFrame({"date": pd.date_range("2021-04-06", periods=len(values)), "location": "DE-BY"})
        ages = [rows.assign(age_group="00+", value=values), rows.assign(age_group="80+", value=77)]
        files[f"{vintages.GERMAN_ADMISSIONS.path}/{day}_COVID-19_hospitalization_deconvoluted.csv"] = pd.concat(ages)
    publisher.commit("2022-09-01", files)
    assert by_release(build("germany-admissions")) == {"2021-04-06": [3], "2021-04-07": [5, 0], "2021-04-08": [2, 1]}
    history = History.read(Path("made", FILES["germany-admissions"]), *delays.ADMISSIONS.reading)
    assert history.as_of(2).counts.tolist() == [[5, 2, 1]]


def ensemble(reference_date, target, value):
    """A forecast that puts every quantile at one value, so that its score is its absolute error."""
    index = pd.MultiIndex.from_product(
        [["01", "72", "US"], range(-1, 4), LEVELS], names=["location", "horizon", "output_type_id"]
    )
    rows = index.to_frame(index=False).assign(target=target, output_type="quantile", value=value)
    end = pd.Timestamp(reference_date) + pd.to_timedelta(7 * rows["horizon"], "D")
    other = rows[:1].assign(target="rate change", output_type="pmf", output_type_id="stable")
    return pd.concat([rows.assign(target_end_date=end), other]).assign(reference_date=reference_date)


@pytest.mark.parametrize(("disease", "model"), [("flu", "FluSight-ensemble"), ("covid", "CovidHub-ensemble")])
def test_an_ensemble_is_scored_from_the_release_of_its_round_against_the_last(publisher, build, disease, model):
    target, so_far = f"wk inc {disease} hosp", []
    for day, values in {"2025-01-08": [5], "2025-01-10": [6], "2025-01-22": [7, 9, 14]}.items():
        rows = pd.concat([weekly(*values, location=code) for code in ("01", "72", "US")])
        named = rows.rename(columns={"date": "target_end_date", "value": "observation"})
        so_far.append(named.assign(as_of=day, target=target))
        publisher.commit(day, {FLU: rows, vintages.US_COVID: pd.concat(so_far).to_parquet(index=False)})
    rounds = {f"model-output/{model}/{day}-{model}.csv": day for day in ("2025-01-11", "2025-01-18", "2025-01-25")}
    publisher.commit("2025-01-23", {path: ensemble(day, target, 10) for path, day in rounds.items()})

    tasks = build(f"us-{disease}-ensemble")
    assert tasks[["territory", "vintage", "date", "horizon"]].astype(str).to_numpy().tolist() == [
        ["01", "2025-01-08", "2025-01-11", "1"],
        ["01", "2025-01-08", "2025-01-18", "2"],
    ]
    assert tasks["ensemble_wis"].tolist() == pytest.approx([1, 4])
    assert tasks["ensemble_wis_log"].tolist() == pytest.approx(np.log([11 / 10, 15 / 11]))

    publisher.commit("2025-01-24", {next(iter(rounds)): ensemble("2025-01-11", target, 10)[1:]})
    assert "lacks the quantile 0.01" in build(f"us-{disease}-ensemble", status=1)


def test_nowcast_tasks_leave_out_those_that_a_team_missed(publisher, build):
    levels = [["DE", "DE-BY", "DE-HH"], ["00+", "80+"], ["2022-01-30", "2022-01-31"], ["mean", "quantile"]]
    rows = pd.MultiIndex.from_product(levels, names=["location", "age_group", "target_end_date", "type"])
    rows = rows.to_frame(index=False).assign(forecast_date="2022-01-31")
    truth = rows.query("type == 'mean'").rename(columns={"target_end_date": "date"}).assign(truth=12)
    files = {nowcast_tasks.BASELINE: gzip.compress(rows.assign(value=8).to_csv().encode()), nowcast_tasks.TRUTH: truth}
    publisher.commit("2023-01-01", files | dict.fromkeys(nowcast_tasks.MISSING, rows.query("location == 'DE-HH'")))
    tasks = build("germany-nowcast-tasks")
    assert list(tasks) == ["territory", "vintage", "date", "horizon", "frozen", "final"]
    assert tasks.drop(columns=["vintage", "date"]).to_numpy().tolist() == [["DE-BY", -1, 8, 12], ["DE-BY", 0, 8, 12]]


def test_official_series_are_checked_and_copied(publisher, build, server):
    german, french = "Datum,PS_7_Tage_R_Wert\n2021-01-01,1.1\n", "date,R\n2021-01-01,\n2021-01-02,0.9\n"
    publisher.commit("2023-01-01", {FILES["germany-r"]: german, "france.csv": french})
    assert build("germany-r") == german
    assert build("france-r", source=publisher.folder / "france.csv") == french
    server.answer = lambda request: request.send(french.encode())
    assert build("france-r", source=server.url) == french
    server.answer = lambda request: request.send(b"<html>Moved</html>")
    assert "has no column date, R" in build("france-r", source=server.url, status=1)
    server.answer = lambda request: request.send(status=404)
    assert "status 404" in build("france-r", source=server.url, status=1)


def test_evaluate_runs_on_the_built_folder(publisher, build, sitegen, tmp_path):
    shares = np.random.default_rng(0).lognormal(np.log(0.02) + np.sin(np.arange(30) / 5), 0.05).round(4)
    rows = pd.concat([weekly(*shares, location=code) for code in ("01", "US")])
    hub = rows.rename(columns={"date": "target_end_date", "value": "observation"})
    hub = hub.assign(as_of="2025-07-30", target="wk inc covid prop ed visits")
    publisher.commit("2025-07-30", {VISITS: rows, vintages.US_COVID: hub.to_parquet(index=False)})
    (tmp_path / "empty").mkdir()
    evaluate = ["evaluate", "--only", "units", "--jobs", 1, "--reference", "made", "--mirror", "empty"]
    build("us-covid")
    assert "`sitegen evaluation-inputs` builds it" in sitegen(*evaluate, status=1).stderr
    build("us-flu-visits")
    assert sitegen(*evaluate).stdout.count("emergency visits | 0.0") == 2


def test_the_files_are_those_that_evaluate_reads():
    read = {case.file for case in delays.CASES.values()} | {*delays.VISITS.values(), *forecasts.HUBS.values()}
    read |= {delays.NOWCAST_TASKS, *(name for name, _, _ in real.OFFICIAL.values())}
    assert {name if "." in name else f"vintages/{name}.parquet" for name in read} == set(FILES.values())
