"""The keys of a file of counts, or of other values."""

import datetime as dt
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from sitegen.config import flags
from sitegen.config.files import Names, TableSource, Texts, as_list, listed
from sitegen.config.options import FLAG, KEYWORD, Flag, InTotals, Keyword, Section, option
from sitegen.errors import ConfigError
from sitegen.model.kinds import COUNT, Kind

LONGEST_PERIOD = 92  # days: a quarter


def _a_day(value: object) -> object:
    try:
        return dt.date.fromisoformat(value) if isinstance(value, str) else value
    except ValueError:
        raise ValueError(f"write a day as 2025-03-02, and not {value!r}; it stands for its week or period") from None


def _a_period(value: object) -> object:
    days = int(str(value)) if str(value).isdecimal() else value
    if days not in ("month", "irregular") and not (type(days) is int and 1 <= days <= LONGEST_PERIOD):
        raise ValueError(f'give the days that each value covers, from 1 to {LONGEST_PERIOD}, or "month" or "irregular"')
    return days


Day = Annotated[dt.date, BeforeValidator(_a_day)]
Period = int | Literal["month", "irregular"]
Rolling = Literal["sum", "mean"]


class LeftOut(Section):
    """Values that are known to be wrong. The reason is published."""

    territory: Texts = []  # by default all
    date: Day
    to: Day | None = None  # the last date of a range
    reason: str = Field(pattern=r"\S")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.to and self.to < self.date:
            raise ValueError(f"the range ends on {self.to}, before it starts on {self.date}")
        return self


class Counts(TableSource):
    rows: Literal["counts", "cases"] | None = option(
        None,
        'What a row holds: `"cases"` for a line list.',
        Flag(in_init=True),
        remark='"cases" if each row is one case',
    )
    territory: Names | None = option(
        None,
        'The column of territories. Several make one id, joined by `", "`. `"*"` makes each column a territory.',
        Flag("NAME", "--territory-column", repeats=True),
        remark="the column of places",
    )
    date: Names | None = option(
        None,
        "The column of dates, or those of a date in parts: year and week; year, month and day; or start and end.",
        Flag("NAME", "--date-column", repeats=True),
        remark="the date that R is estimated by",
    )
    count: str | None = option(
        None,
        "The column of values.",
        Flag("NAME", "--count-column"),
        remark="the column of new counts, or of other values",
    )
    group: str | None = option(
        None,
        "The column of [groups](groups.md), such as age bands. Each gets its own estimates, beside the total.",
        Flag("NAME", "--group-column", in_init=True),
        remark="each of these groups gets its own trend",
    )
    name: str | None = option(None, "The column of the territories' names.")
    population: str | None = option(None, "The column of their populations.", Flag("NAME", "--population-column"))
    only: str | None = option(None, "The id of the one territory, in a file with no column for it.", Flag("ID"))
    kind: Kind | None = option(
        None,
        "[What the values are](signals.md#kind), if not counts. Their unit has no effect on R.",
        Flag(in_init=True),
        Keyword(default="count"),
        in_atlas=True,
        in_totals=InTotals.AND_A_TABLE,
        remark="what the values are",
    )
    unit: str = option("", 'Their unit, for pages, such as `"per 100,000"`.', in_atlas=True)
    denominator: str | None = option(
        None,
        "The column of the [tests, visits or reporting hospitals](signals.md#denominator) behind each value.",
        Flag("NAME", "--denominator --denominator-column", in_init=True),
        Keyword("pd.DataFrame", "The tests, visits or reporting hospitals, laid out like the values.", is_object=True),
        in_atlas=True,
        remark="the tests, visits or hospitals behind each value",
    )
    imported: str | None = option(
        None,
        "The column that says how many of each count were infected elsewhere. They infect others, but are not local "
        "infections. `paper` and `two-step` take them as local.",
        Flag("NAME", "--imported-column"),
        Keyword(
            "pd.DataFrame",
            "How many of the cases were infected elsewhere, laid out like the counts. What it lacks is taken as 0.",
            is_object=True,
        ),
        remark="how many of the count were infected elsewhere",
    )
    origin: str | None = option(
        None,
        "Or the column that labels each row as local or imported.",
        Flag("NAME", "--origin-column"),
        remark="tells local cases from imported ones",
    )
    vintage: str | None = option(
        None,
        "The column of the day on which each row was published. The latest vintage gives the counts, and the earlier "
        "ones the [nowcast](input-files.md#late-reports).",
        Flag("NAME", "--vintage-column"),
        Keyword(
            "Mapping[Any, pd.DataFrame]",
            "The earlier releases by their dates, from which the nowcast learns the reporting delay. Each is laid out "
            "like the values, which are the newest, and may cover only recent dates.",
            "vintages",
            is_object=True,
        ),
        remark="when each row was published, which shows the delay",
    )
    report_date: str | None = option(
        None,
        "Or the column of the day on which each row's cases were reported, beside their `date` of onset.",
        Flag("NAME", "--report-date-column"),
        remark="when the cases were reported, which shows the delay",
    )
    dated_by: Literal["onset", "report"] | None = option(
        None, "What the dates are, if their name misleads. Counts by onset are always right-truncated.", FLAG, KEYWORD
    )
    cumulative: bool = option(False, "The values are running totals.", FLAG, KEYWORD, in_totals=InTotals.AND_A_TABLE)
    duplicates: Literal["error", "sum", "mean"] = option(
        "error",
        'What to do with the rows of one territory and date. `"sum"` adds equal ones too, and `"mean"` is for the '
        "replicates of a sample.",
        FLAG,
        KEYWORD,
    )
    absent: Literal["not-reported", "zero"] = option(
        "not-reported",
        "What a date with no row means.",
        FLAG,
        KEYWORD,
        in_totals=InTotals.AND_A_TABLE,
        remark="what a date with no row means",
    )
    date_format: str | None = option(None, 'How dates are written, such as `"%d/%m/%Y"`.', Flag("FORMAT"), KEYWORD)
    weeks: Literal["iso", "mmwr"] | None = option(
        None,
        "The calendar of week numbers. ISO weeks start on Monday, and MMWR weeks on Sunday.",
        FLAG,
        KEYWORD,
        remark="the calendar of the week numbers",
    )
    year: int | None = option(
        None, "The year of the first date, if the dates have none.", Flag("YEAR"), KEYWORD, ge=1900, le=2099
    )
    week_dates: Literal["start", "middle", "end"] | None = option(
        None, "Which day of its week or period a date is, if its name does not tell.", FLAG, KEYWORD
    )
    period: Annotated[Period, BeforeValidator(_a_period)] | None = option(
        None,
        'The days that each value covers, if not its day or week. `"month"` is the calendar month, and `"irregular"` '
        "the days since the territory's previous value.",
        Flag("DAYS|month|irregular", in_init=True),
        KEYWORD,
        in_atlas=True,
        in_totals=InTotals.AND_ANY_FILE,
        remark="the days that each value covers",
    )
    rolling: Rolling | None = option(
        None,
        "The values are of windows that overlap, and that last 7 days or `period`.",
        Flag(in_init=True),
        KEYWORD,
        in_atlas=True,
        in_totals=InTotals.AND_A_TABLE,
        remark="the periods overlap",
    )
    leave_out: Annotated[list[LeftOut], BeforeValidator(as_list)] = option(
        [],
        "[Wrong values](input-files.md#leaving-out-a-wrong-value), each with its `territory`, `date`, any `to`, and "
        "`reason`.",
        Flag(
            "TERRITORY DATE[..DATE] REASON",
            parse=flags.wrong_values,
            repeats=True,
            words=3,
            help="Leave out a wrong value, or a range of them; * stands for every territory.",
        ),
        Keyword("Mapping[str, Any] | Sequence[Mapping[str, Any]]"),
        in_atlas=True,
        in_totals=InTotals.ALONE,
    )
    missing_where: dict[str, Texts] = option(
        {},
        "The value of such a row is not reported. It is written like `exclude`.",
        Flag("COLUMN=VALUE", parse=flags.pairs, repeats=True),
    )
    non_detect_where: dict[str, Texts] = option(
        {},
        "Nothing was detected in such a [sample](signals.md#wastewater), and any value is its limit. It is written "
        "like `exclude`.",
        Flag("COLUMN=VALUE", parse=flags.pairs, repeats=True),
        remark="the samples in which nothing was detected",
    )
    logarithm: Annotated[Literal["10", "2", "e", "none"], BeforeValidator(str)] | None = option(
        None,
        "The values are logarithms to this base, and are turned back when read.",
        FLAG,
        KEYWORD,
        remark="the base of the logarithms",
    )
    start: dt.date | None = option(None, "Ignore the values before this date.", Flag("DATE"), Keyword("dt.date | str"))
    drop_last: int = option(
        0,
        "Ignore this many of the last dates, as always incomplete.",
        Flag("N"),
        KEYWORD,
        ge=0,
        in_totals=InTotals.ALONE,
    )
    moved_from: Names | None = option(
        None,
        "The `source` at which the site first read these counts, so that the archive's records go on at the new one.",
        exclude=True,
    )

    _is_in_memory: bool = False

    @property
    def is_in_memory(self) -> bool:
        """Whether the values are a program's. They may be a simulation or a slice, and so in the future, or blank."""
        return self._is_in_memory

    def in_memory(self) -> Self:
        copy = self.model_copy()
        copy._is_in_memory = True
        return copy

    @property
    def values(self) -> Kind:
        """Their kind, stated or not."""
        return self.kind or COUNT

    @property
    def holds_counts(self) -> bool:
        return self.values.is_count

    def days_to_the_end(self, period: int = 7) -> int:
        """Returns the number of days from a date, as the file writes it, to the last day of its period."""
        return {"start": period - 1, "middle": (period - 1) // 2}.get(self.week_dates or "", 0)

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        kind, samples = self.values, self.values.is_sample
        ruled_out = {
            "{key.rows:cases}": self.rows == "cases" and not kind.is_count,
            "{key.imported}": self.imported and not kind.is_count,
            "{key.origin}": self.origin and not kind.is_count,
            "{key.report_date}": self.report_date and not kind.is_count,
            "{key.cumulative}": self.cumulative and not kind.adds_up,
            "{key.denominator}": self.denominator and samples,
            "{key.period} or {key.rolling}": (self.period or self.rolling) and samples,
            "{key.absent:zero}": self.absent == "zero" and samples,
            "{key.duplicates:sum}": self.duplicates == "sum" and samples,
        }
        for keys, wrong in ruled_out.items():
            if wrong:
                raise ConfigError.of(keys + " cannot go with the {key.kind} {kind}", kind=kind)
        return self

    @model_validator(mode="after")
    def _check(self) -> Self:
        cases = self.rows == "cases"
        for column in listed(self.date):
            if column in (self.vintage, self.report_date):
                template = "{column!r} cannot be both {key.date} and {key.vintage} or {key.report_date}"
                raise ConfigError.of(template, column=column)
        conflicts = (
            (
                self.duplicates == "mean" and not self.values.is_sample,
                "{key.duplicates:mean} is for replicates of a sample, with {key.kind:concentration}",
            ),
            (
                self.denominator and (cases or self.report_date),
                "{key.denominator} needs a row for each territory and date: not {key.rows:cases} or {key.report_date}",
            ),
            (
                self.report_date and (self.vintage or self.cumulative),
                "with {key.report_date} each row adds new cases, so it cannot go with `vintage` or {key.cumulative}; "
                "if each row is a count as it stood on that day, name the column under {key.vintage} alone",
            ),
            (
                self.imported and self.origin,
                "name either {key.imported}, a column of numbers, or {key.origin}, a column of labels, not both",
            ),
            (
                self.rolling and (self.cumulative or cases or isinstance(self.period, str)),
                "{key.rolling} needs a fixed {key.period} in days: not {key.cumulative} or {key.rows:cases}",
            ),
            (
                self.report_date and (self.period or self.rolling),
                "{key.report_date} needs daily or weekly dates, so it cannot go with {key.period} or {key.rolling}",
            ),
            (len(listed(self.date)) > 3, "{key.date} takes at most three columns: year, month and day"),
            (
                cases and self.missing_where,
                "with {key.rows:cases} a row has no value to be missing: drop such rows with {key.exclude}",
            ),
            (
                cases and self.cumulative,
                "with {key.rows:cases} each row is one case, so it cannot go with {key.cumulative}",
            ),
        )
        for wrong, template in conflicts:
            if wrong:
                raise ConfigError.of(template)
        return self
