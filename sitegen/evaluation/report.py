"""Runs the trials and lays out their tables.

The method's constants were chosen on seeds 0 to 2, and on JHU backtests every 15 days from 2020-04-02.
The tables use later seeds and other dates, and only countries that had no part in that.
"""

import datetime as dt
import logging
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from sitegen import config
from sitegen.basics.files import locked
from sitegen.basics.notices import quietly
from sitegen.data.fetch.cache import Cache
from sitegen.data.fetch.sources import Sources
from sitegen.data.join.assemble import read_dataset
from sitegen.data.read.counts import open_counts
from sitegen.data.read.suggest.dates import parse_dates
from sitegen.data.read.tables import read_bytes
from sitegen.errors import SourceError
from sitegen.evaluation import (
    alerts,
    calls,
    christmas,
    crowd,
    delays,
    events,
    field,
    first_weeks,
    forecasts,
    groups,
    local,
    observed,
    real,
    rounds,
    sampled,
    seasons,
    simulated,
    small_counts,
    sweep,
    totals,
    young,
)
from sitegen.evaluation.inputs.catalogue import FILES
from sitegen.evaluation.releases import History
from sitegen.evaluation.scores import Record, means
from sitegen.evaluation.tables import formatted, markdown
from sitegen.model.estimation import estimate_series
from sitegen.model.kinds import PROPORTION
from sitegen.model.methods import METHODS
from sitegen.model.series import Series
from sitegen.model.settings import Settings
from sitegen.pipeline.workers import Workers
from sitegen.records.dataset import Dataset

log = logging.getLogger("sitegen")
FIRST_SEED, SEEDS = 100, 4
# None of these dates was used in tuning. Dates that are 15 days apart fall on each weekday in turn.
FIRST_DATE, DAYS_APART = dt.date(2020, 4, 10), 15
TUNING_COUNTRIES = """
AFG AGO ARM ATG AUT BGD BGR BHS BIH BLR BLZ BRA BTN BWA CAF CHE CHL CHN CMR COG COL CPV CRI CYP DEU DJI DNK DOM DZA
ECU EGY ESP EST ETH FIN FRA FSM GAB GBR GEO GHA GIN GNQ GRC GRD GUY HRV HUN IND IRL IRN ISL ITA JPN KAZ KIR KOR KWT
LAO LBN LBR LCA LIE LKA LUX MCO MDG MHL MLI MMR MNE MOZ MUS MYS NGA NIC NLD NOR NRU NZL PAK PAN PHL PRT PRY PSE ROU
RWA SEN SGP SOM SSD STP SVN SWE SYC SYR TGO THA TJK TTO TUR TZA UKR USA UZB VAT VEN WSM YEM ZWE
"""
CENTRED = "cori, centred"


class Evaluation:
    def __init__(self, workers: Workers, quick: bool, mirror: str | None, cache: Path, reference: Path | None) -> None:
        self.workers, self.quick, self.reference, self.cache = workers, quick, reference, cache
        self.seeds = range(FIRST_SEED, FIRST_SEED + (1 if quick else SEEDS))
        self.site = config.load(None)
        self.sources = Sources(Path(), Cache(cache), mirror, self.site.downloads)

    def sections(self, parts: Iterable[str], required: bool) -> Iterator[str]:
        for part in parts:
            try:
                with locked(self.cache / "lock", str(self.cache)):
                    yield from getattr(self, part.replace("-", "_"))()
            except SourceError as error:
                if required:
                    raise
                log.warning("the part %r is left out: %s", part, error)

    def calls(self) -> Iterator[str]:
        atlases = {"COVID-19": "us-covid-hospital", "Influenza": "us-flu"}
        cases = {
            label: (
                self._atlas(atlas),
                delays.CASES[name].read(self._shared_file),
                History.read(self._shared_file(delays.VISITS[name]), kind=PROPORTION),
            )
            for (label, atlas), name in zip(atlases.items(), delays.VISITS, strict=True)
        }
        yield from calls.sections(self.workers, cases, self._reader("us-flu")(None), 16 if self.quick else 1)

    def local(self) -> Iterator[str]:
        cases = self._cases({"COVID-19": "us-covid-local", "Influenza": "us-flu-local", "RSV": "us-rsv-local"})
        yield from local.calls_sections(self.workers, cases, 12 if self.quick else 1)

    def totals(self) -> Iterator[str]:
        cases = self._cases({code: code for code in ("germany-ari", "germany-flu", "us-flu")})
        yield totals.section(self.workers, cases, 13 if self.quick else 1)

    def sweep(self) -> Iterator[str]:
        atlases = self.site.choose(list(config.built_in()))
        live = self._cases({atlas.id: atlas.id for atlas in atlases if not (atlas.ended or atlas.simulated)})
        weekly = {code: case for code, case in live.items() if case[1].series.step == 7}
        work, lengths = (sweep.QUICK_WORK, sweep.QUICK_LENGTHS) if self.quick else (sweep.WORK, sweep.LENGTHS)
        yield from sweep.sections(self.workers, weekly, work, lengths)

    def rounds(self) -> Iterator[str]:
        codes = ("us-flu", "us-covid-hospital", "germany-ari", "us-covid-local", "us-flu-local", "france", "world")
        cases = self._cases({code: code for code in codes[: 1 if self.quick else None]})
        yield rounds.section(self.workers, cases, 100 if self.quick else rounds.CALLS)

    def crowd(self) -> Iterator[str]:
        yield from crowd.sections(self.workers, self.seeds, crowd.TRIALS // (5 if self.quick else 1))

    def groups(self) -> Iterator[str]:
        codes = [atlas.id for atlas in self.site.atlas if atlas.counts and atlas.counts.group]
        yield from groups.sections(self.workers, self._cases({code: code for code in codes}), self.seeds, self.quick)

    def alerts(self) -> Iterator[str]:
        yield from alerts.simulated_sections(self.workers, self.seeds)
        counted = [atlas.id for atlas in self.site.atlas if atlas.kind.is_count and not atlas.simulated]
        yield alerts.real_section({code: self._reader(code)(None).series for code in counted})

    def levels(self) -> Iterator[str]:
        atlas = self._atlas("us-flu-local")
        path = self.sources.of_signal(config.Source(source=local.CDC_LEVELS))["counts"].path
        yield local.levels_section(path, atlas.settings)

    def christmas(self) -> Iterator[str]:
        cases = self._cases({"Influenza": "germany-flu", "RSV": "germany-rsv"})
        yield christmas.section(self.workers, cases, 8 if self.quick else 1)

    def suppression(self) -> Iterator[str]:
        yield small_counts.simulated_section(self.workers, self.seeds, 2 if self.quick else small_counts.TRIALS)
        dataset = self._reader("us-flu")(None)
        yield small_counts.real_section(self.workers, self._atlas("us-flu"), dataset, 26 if self.quick else 1)

    def sampled(self) -> Iterator[str]:
        records = self._run([partial(sampled.sampled, seed) for seed in self.seeds], "sampled infections")
        scores = means(records, ["group", "method", "when"]).unstack(["method", "when"], sort=False)
        columns = {
            f"{label}, {when}": scores[measure, method, when].map(form.format)
            for when in ("history", "last day")
            for label, measure, method, form in (
                ("error", "error", "adaptive", "{:.3f}"),
                ("cori's", "error", "cori", "{:.3f}"),
                ("coverage", "coverage", "adaptive", "{:.1%}"),
            )
        }
        yield markdown("Simulated samples of infections", pd.DataFrame(columns))
        records = self._run([partial(sampled.steady, seed) for seed in self.seeds], "steady R")
        bias = records.pivot_table("bias", "counted", "r")
        yield markdown("Simulated steady R: relative bias on the last day", formatted(bias, "+.1%"))

    def observed(self) -> Iterator[str]:
        jobs = [partial(trial, seed) for trial in (observed.wastewater, observed.counted_late) for seed in self.seeds]
        scores = means(self._run(jobs, "wastewater and delays"), ["group", "when"]).unstack(sort=False)
        columns = {
            "error": formatted(scores["error"], ".3f")["history"],
            "baseline's": formatted(scores["error"], ".3f")["baseline"],
            "with no `infection_delay`": formatted(scores["error"], ".3f")["undated"],
            "coverage": formatted(scores["coverage"], ".1%")["history"],
            "error, last day": formatted(scores["error"], ".3f")["last day"],
            "coverage, last day": formatted(scores["coverage"], ".1%")["last day"],
        }
        yield markdown("Simulated wastewater and late counts: R by date of infection", pd.DataFrame(columns))

    def units(self) -> Iterator[str]:
        changes = {}
        for name, file in delays.VISITS.items():
            visits = History.read(self._shared_file(file), kind=PROPORTION).without("US")
            percents = Series(100 * visits.counts[-1, :, -26 if self.quick else 0 :], visits.step)
            changes[f"{name}, emergency visits"] = observed.change_with_the_unit(percents, delays.CASES[name].settings)
        title = "One series as a percent, a proportion and a rate: the largest change in P(R > 1)"
        yield markdown(title, formatted(pd.Series(changes).to_frame("adaptive"), ".5f"))

    def simulated(self) -> Iterator[str]:
        trials = [
            simulated.Trial(kind, shape, seed)
            for kind in (*simulated.KINDS, "graph")
            for shape in simulated.SHAPES
            for seed in self.seeds
        ]
        records = self._run([partial(simulated.run, trial) for trial in trials], "simulations")
        alone, graph = records[records["kind"] != "graph"], records[records["kind"] == "graph"]
        groups = pd.concat(
            [
                alone.assign(group="**all**"),
                alone.assign(group=alone["shape"] + " R"),
                alone[alone["kind"].isin(simulated.TIDY)].assign(group="tidy daily counts"),
                alone.assign(group=alone["kind"]),
            ]
        )
        coverage: dict[str, pd.Series] = {}
        widths: dict[str, pd.Series] = {}
        for when, baseline, title in (
            ("history", CENTRED, "over the history"),
            ("last day", "cori", "on the last day"),
        ):
            scores = means(groups[groups["when"] == when], ["group", "method"])
            error = scores["error"].unstack(sort=False)
            ratios = formatted(
                error[[method for method in METHODS if method != baseline]].div(error[baseline], axis=0), ".2f"
            )
            ratios[f"error of {baseline}"] = formatted(error, ".3f")[baseline]
            yield markdown(f"Simulated: mean error {title}, over that of {baseline}", ratios)
            coverage |= {
                f"{method}, {when}": scores["coverage"].unstack(sort=False)[method] for method in ("adaptive", "cori")
            }
            widths[f"width of adaptive, {when}"] = scores["width"].unstack(sort=False)["adaptive"]
        intervals = [formatted(pd.DataFrame(coverage), ".1%"), formatted(pd.DataFrame(widths), ".3f")]
        yield markdown("Simulated: coverage and median width of the 95% interval", pd.concat(intervals, axis=1))
        scores = means(graph, ["method", "when"]).unstack()
        both = pd.concat(
            [
                formatted(scores["error"], ".3f").add_prefix("error, "),
                formatted(scores["coverage"], ".1%").add_prefix("coverage, "),
            ],
            axis=1,
        )
        yield markdown("Simulated on a graph of small territories", both)

    def young(self) -> Iterator[str]:
        jobs = [partial(young.run, mean, sd, seed) for mean, sd in young.SERIAL_INTERVALS for seed in self.seeds]
        records = self._run(jobs, "young outbreaks")
        sums = records.groupby(["age", "method"], sort=False).sum()
        scores = means(records, ["age", "method"]).drop(columns="width")
        scores = scores.assign(shown=sums["points"] / sums["outbreaks"]).unstack(sort=False)
        scores.columns = pd.Index([f"{measure}, {method}" for measure, method in scores.columns])
        yield markdown("Simulated young outbreaks: the last day, with errors relative to R", formatted(scores, ".0%"))

    def line_lists(self) -> Iterator[str]:
        yield first_weeks.section(self.workers, FIRST_SEED, 8 if self.quick else 200)

    def events(self) -> Iterator[str]:
        yield from events.sections(self.workers, FIRST_SEED, 40 if self.quick else 800)

    def bursts(self) -> Iterator[str]:
        yield self._measured(
            "Simulated bursts, imports and small territories",
            [
                partial(trial, seed)
                for trial in (
                    field.bursts,
                    field.short_bursts,
                    field.modest_steps,
                    field.imports,
                    field.small_territories,
                )
                for seed in self.seeds
            ],
        )

    def outbreaks(self) -> Iterator[str]:
        tables = [pd.read_csv(self._shared_file(f"epiestim/{name}.csv")) for name in ("outbreaks", "serial-intervals")]
        france = self._reader("france")(dt.date(2020, 9, 1) if self.quick else None).series
        jobs = [partial(field.sars, *tables), partial(field.departements, france, Settings())]
        yield self._measured("Real bursts and small territories", jobs)

    def replays(self) -> Iterator[str]:
        read = self._reader("world")
        final = read(None)
        days = (final.dates[-1].item() - FIRST_DATE).days - 7
        dates = [FIRST_DATE + dt.timedelta(day) for day in range(0, days, DAYS_APART * (12 if self.quick else 1))]
        held_out = set(final.ids) - set(TUNING_COUNTRIES.split())
        yield self._backtested(
            "JHU backtest", final, map(read, dates), real.FEWEST_CASES, held_out, Settings(lambda_space=0)
        )

    def vintages(self) -> Iterator[str]:
        atlas = self._atlas("us-covid-hospital")
        assert atlas.counts and atlas.counts.vintage
        read = self._reader(atlas.id)
        table = quietly(open_counts, read_bytes(self.sources.fresh(atlas)[0]["counts"].path), atlas.counts)
        published = np.unique(parse_dates(table.column(atlas.counts.vintage), table.lines, table.name))
        dates = published[4 :: 16 if self.quick else 2].tolist()  # The first few are too short for any method.
        final, settings = read(None), Settings(serial_interval=atlas.settings.serial_interval.on(dates[0]))
        yield self._backtested(
            "Real vintages of US hospital admissions",
            final,
            map(read, dates),
            real.FEWEST_ADMISSIONS,
            set(final.ids),
            settings,
        )

    def delays(self) -> Iterator[str]:
        yield from delays.sections(self.workers, self._shared_file, every=8 if self.quick else 1)

    def forecasts(self) -> Iterator[str]:
        every = 8 if self.quick else 1
        yield forecasts.hubs(self.workers, self._shared_file, self._reader("us-flu")(None), every)
        archives = {"JHU countries": self._reader("world")(None), "French départements": self._reader("france")(None)}
        yield forecasts.archives(self.workers, {name: data.series for name, data in archives.items()}, every)

    def seasons(self) -> Iterator[str]:
        every = 8 if self.quick else 1
        yield forecasts.metrocast(self.workers, self._shared_file, every)
        yield seasons.peaks(self.workers, self._shared_file, self._reader("us-flu")(None), every)

    def official(self) -> Iterator[str]:
        columns = {}
        for code, (name, date, r) in real.OFFICIAL.items():
            columns[code] = pd.read_csv(self._shared_file(name), index_col=date, parse_dates=True)[r].dropna()
        world = self._reader("world")(None)
        found = {
            world.names[world.ids.index(code)]: real.official_correlations(world, code, r)
            for code, r in columns.items()
        }
        yield markdown(
            f"Correlation with the official R from {real.OFFICIAL_FROM}, at the best lag", pd.DataFrame(found)
        )

    def _shared_file(self, name: str) -> Path:
        """A file of the reference folder, or the counts of the built-in atlas with that id.

        A copy of those counts in the folder comes first, because the hub's ensemble was scored against that copy.
        """
        if name in config.built_in():
            if self.reference and (copy := self.reference / "vintages" / f"{name}.parquet").is_file():
                return copy
            return self.sources.fresh(self._atlas(name))[0]["counts"].path
        if not self.reference or not (self.reference / name).is_file():
            advice = ": `sitegen evaluation-inputs` builds it" if name in FILES.values() else ""
            raise SourceError(f"{name} is not in the folder given by --reference{advice}")
        return self.reference / name

    def _atlas(self, atlas_id: str) -> config.Atlas:
        return self.site.choose([atlas_id])[0]

    def _cases(self, atlases: dict[str, str]) -> dict[str, tuple[config.Atlas, Dataset]]:
        """Each of those atlases with today's data, under its label."""
        return {label: (self._atlas(code), self._reader(code)(None)) for label, code in atlases.items()}

    def _reader(self, atlas_id: str) -> Callable[[dt.date | None], Dataset]:
        """Reads an atlas as `sitegen build --as-of` does, without adding a sum to its territories."""
        atlas = self._atlas(atlas_id)
        if atlas.neighbours != "borders":
            atlas = atlas.model_copy(update={"boundaries": None})
        paths = {role: found.path for role, found in self.sources.fresh(atlas)[0].items()}
        return partial(read_dataset, atlas.model_copy(update={"sum": None}), paths)

    def _backtested(
        self, title: str, final: Dataset, pasts: Iterable[Dataset], fewest: int, ids: set[str], settings: Settings
    ) -> str:
        hindsight = estimate_series(final.series, settings).r

        def jobs() -> Iterator[Callable[[], list[Record]]]:
            for past in pasts:
                scored = real.active(past.series, fewest) & np.isin(past.ids, list(ids))
                rows = np.flatnonzero(scored | bool(len(past.series.edges)))  # Unscored neighbours still count.
                codes = [past.ids[row] for row in rows]
                next_week = real.next_week_ratio(final, codes, past.dates[-1].item(), settings.serial_interval)
                later = hindsight[
                    [final.ids.index(code) for code in codes], np.searchsorted(final.dates, past.dates[-1])
                ]
                if scored.any():
                    yield partial(
                        real.backtest,
                        past.series.rows(rows),
                        settings,
                        *(np.where(scored[rows], x, np.nan) for x in (next_week, later)),
                    )

        records = self._run(jobs(), title)
        scores = means(records, ["when", "method"])
        error, revised = scores.loc["next week", "error"], scores.loc[("hindsight", "adaptive")]
        frame = pd.DataFrame(
            {"error": error.map("{:.3f}".format), "over cori's": (error / error["cori"]).map("{:.3f}".format)}
        )
        points = records.query("when == 'next week' and method == 'cori'")["points"]
        return markdown(f"{title}: the last R against the next week's Cori ratio", frame) + (
            f"\n{points.sum():,.0f} estimates on {(points > 0).sum()} dates. "
            f"The final counts revised the adaptive R by {revised['error']:.3f} on average,\n"
            f"and left it inside its first interval {revised['coverage']:.0%} of the time.\n"
        )

    def _measured(self, title: str, jobs: Iterable[Callable[[], field.Measures]]) -> str:
        found = pd.DataFrame(self.workers.start(jobs, title)).mean()
        return markdown(title, formatted(found.to_frame("adaptive"), ".2f"))

    def _run(self, jobs: Iterable[Callable[[], list[Record]]], label: str) -> pd.DataFrame:
        return pd.DataFrame([record for records in self.workers.start(jobs, label) for record in records])
