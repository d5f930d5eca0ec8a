"""For each message that names a key: an input that draws it, the keys that it advises, and the right result."""

import io
import json
import zipfile
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest

from tests.data.test_periods import DAILY, DAYS, FORTNIGHTS, MONTHS, dated
from tests.data.test_reading import cases, split
from tests.delayed import changes_only, release, with_vintages

DATES = pd.date_range("2024-01-01", periods=24, name="date")
WIDE = pd.DataFrame(np.random.default_rng(2).integers(4, 20, (24, 3)), DATES, ["Alder", "Birch", "Cedar"])
LONG = WIDE.reset_index().melt("date", var_name="district", value_name="count")
ONE, LIST = WIDE.Alder.rename("count").reset_index(), cases(LONG)
ALL, ALDER = {"territories": 3, "total": LONG["count"].sum()}, {"territories": 1, "total": WIDE.Alder.sum()}
AS_ONE = ALL | {"territories": 1}
REMOVE = object()


@dataclass
class Case:
    table: object  # a DataFrame, text or bytes
    says: str
    advice: dict  # the keys to set, or to remove
    right: dict  # parts of what is then read
    keys: dict = field(default_factory=dict)  # those that are set at first

    @property
    def content(self):
        table = self.table.to_csv(index=False) if isinstance(self.table, pd.DataFrame) else self.table
        return table.encode() if isinstance(table, str) else table


def workbook(**sheets):
    with pd.ExcelWriter(file := io.BytesIO()) as writer:
        for name, table in sheets.items():
            table.to_excel(writer, sheet_name=name, index=False)
    return file.getvalue()


def zipped(**members):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, table in members.items():
            archive.writestr(f"{name}.csv", table.to_csv(index=False))
    return file.getvalue()


def records(table):
    return json.loads(table.astype({"date": str}).to_json(orient="records"))


def written(form, table=ONE[:12]):
    return table.assign(date=table.date.dt.strftime(form))


def weeks(*numbers, column="week"):
    return pd.DataFrame({column: numbers, "count": 5})


BY_AGE = pd.concat([LONG.assign(age="0-17"), LONG.assign(age="18+", count=LONG["count"] + 1)])
TWELVE = {"first_date": "2024-01-01", "last_date": "2024-01-12"}
NAMESAKES = (
    pd.concat(
        [
            LONG[LONG.district != "Cedar"].assign(province="North"),
            LONG[LONG.district != "Birch"].assign(province="South"),
        ]
    )
    .assign(count=lambda rows: rows["count"] + (rows.province == "South"))
    .reset_index(drop=True)
)
APART = {"territories": 4, "total": NAMESAKES["count"].sum()}
KEYED = {"territory": ["province", "district"]}
KINDS = pd.concat([LONG.assign(kind="k"), split(LONG, "kind", "a", "b"), LONG.assign(kind="u", count=3)])
RELEASES = pd.concat([LONG.assign(seen="2024-02-02"), LONG.assign(seen="2024-02-01", count=1)])
ARRIVALS = split(LONG, "seen", "2024-01-24", "2024-01-25")
SAMPLES = pd.concat([ONE.assign(gene="N1"), ONE.assign(gene="N2", count=7)])
SUMS = DAILY.rolling(7).sum().dropna().reset_index()
SLASHED = ["2024-01-01/2024-01-07", "2024-01-08/2024-01-14", "2024-01-15/2024-01-17"]
ADDRESSES = LIST.drop(columns="district").assign(location=(LIST.id // 3).astype(str) + " Elm St")
CHANGES = changes_only(with_vintages(map(release, (26, 27, 29, 30))))
HOLED = CHANGES[(CHANGES.territory != "A") | (CHANGES.date != "2024-01-27") | (CHANGES.vintage > CHANGES.date)]
AS_IT_STANDS = {"total": release(30).to_numpy().sum()}
PLACES = pd.concat([LONG, LONG.groupby("date")["count"].sum().reset_index().assign(district="Total")])
SPARSE = ONE.assign(count=1 + ONE["count"] % 2)[ONE.index % 3 != 1]
GROWING = ONE.assign(count=1000 * 1.1**ONE.index * (ONE["count"] + 20))
LOGS = GROWING.assign(count=np.log10(GROWING["count"]).round(9))
FLOORED = ONE.assign(count=np.maximum(9000 * 0.8**ONE.index * (ONE["count"] + 20) // 30, 200))
FLAGGED, AS_SAMPLES = 1 * (FLOORED["count"] == 200), {"kind": "concentration"}
UNDETECTED = {"extremes": [0, FLOORED["count"].max()]}
PROVINCES, NOTES = LONG.rename(columns={"district": "province"}), pd.DataFrame({"Note": ["a"], "Text": ["Revised"]})
AS_CASES, SUM = {"rows": "cases"}, {"duplicates": "sum"}

CASES = [
    # Formats
    Case(zipped(a=LONG[:30], b=LONG[30:]), "to read all", {"table": "*.csv"}, ALL),
    Case(workbook(a=LONG[:30], b=LONG[30:]), "read the sheet", {"sheet": "*"}, ALL),
    Case(workbook(a=NOTES, b=LONG, c=ONE), "chooses another", {"sheet": "b"}, ALL),
    Case(json.dumps({"a": records(ONE), "b": records(LONG)}), "has records under", {"table": "b"}, ALL),
    Case(json.dumps(records(LONG)), "at the top", {"table": REMOVE}, ALL, {"table": "data"}),
    Case(LONG.replace("Alder", "Plzeň").to_csv().encode("cp1250"), "1252", {"encoding": "cp1250"}, {"id": "Plzeň"}),
    Case(
        LONG.replace("Alder", "Київ").to_csv().encode("cp1251"), "this is not", {"encoding": "cp1251"}, {"id": "Київ"}
    ),
    Case(LONG, "is not hex text", {"encoding": "utf-8"}, ALL, {"encoding": "hex"}),
    # Numbers
    Case("date,count\n2024-01-01,1.234\n2024-01-02,2.345\n", "thousands", {"decimal": ","}, {"total": 3579}),
    Case(
        'date,count\n2024-01-01,"1,5"\n2024-01-02,"2,5"\n',
        "decimal mark",
        {"decimal": ","},
        {"total": 4},
        {"decimal": "."},
    ),
    Case(ONE.assign(count="2.5%"), "is not a count", {"kind": "percent"}, {"extremes": [2.5, 2.5]}),
    Case(ONE.assign(count=3e16), "for a load", {"kind": "concentration"}, {"extremes": [3e16, 3e16]}),
    Case(ONE.assign(count=0.25), "may not hold counts", {"kind": "rate"}, {"kind": "rate"}),
    Case(ONE, "above 1", {"kind": "percent"}, {"kind": "percent"}, {"kind": "proportion"}),
    Case(
        ONE.assign(count=ONE["count"].cumsum() - ONE["count"][0]),
        "hardly ever fall",
        {"cumulative": True},
        {"total": ONE["count"][1:].sum()},
    ),
    Case(ONE, "often fall", {"cumulative": REMOVE}, ALDER, {"cumulative": True}),
    # Dates
    Case(written("%d/%m/%Y"), "day or the month first", {"date_format": "%d/%m/%Y"}, TWELVE),
    Case(written("%Y+%j"), "like the others", {"date_format": "%Y+%j"}, TWELVE),
    Case(
        weeks(200314, 200315, column="date"), "may or may not", {"date_format": "%y%m%d"}, {"last_date": "2020-03-15"}
    ),
    Case(
        weeks("2024-01", "2024-02", column="date"), "may or may not", {"period": "month"}, {"last_date": "2024-02-29"}
    ),
    Case(weeks("2026W1", "2026W2"), "as an ISO week", {"weeks": "mmwr"}, {"last_date": "2026-01-17"}),
    Case(weeks("2025W52", "2025W53"), "no week 53", {"weeks": "mmwr"}, {"last_date": "2026-01-03"}, {"weeks": "iso"}),
    Case(
        weeks(202401, 202402),
        "does not fix",
        {"date_format": REMOVE, "weeks": "iso"},
        {"step": 7},
        {"date_format": "%Y%U"},
    ),
    Case(ONE.rename(columns={"date": "seen"}).assign(sampled=DATES), "holds the date", {"date": "seen"}, ALDER),
    Case(
        weeks(1, 2).assign(year=2024),
        "in this order",
        {"date": ["year", "week"]},
        {"step": 7},
        {"date": ["week", "year"], "weeks": "iso"},
    ),
    Case(
        weeks(1, 2).assign(year=2024),
        "several columns",
        {"date_format": REMOVE},
        {"step": 7},
        {"date_format": "%G%V", "weeks": "iso"},
    ),
    Case(ONE, "no date left", {"drop_last": 0}, ALDER, {"drop_last": 30}),
    # Periods
    Case(dated([70, 70, 30], SLASHED), "not a week", {"period": "irregular"}, {"total": 170}),
    Case(FORTNIGHTS.reset_index(), "total of 14 days", {"period": 14}, {"periods": "periods of 14 days"}),
    Case(FORTNIGHTS.reset_index(), "total of 14 days", {"period": 7}, {"periods": "weekly"}),
    Case(MONTHS.reset_index(), "calendar month", {"period": "month"}, {"total": MONTHS.sum()}),
    Case(dated([5, 6, 7, 8], DAYS[[0, 25, 65, 100]]), "days apart", {"period": "irregular"}, {"total": 21}),
    Case(
        weeks("01.01.20", "01.05.20", "01.09.20", column="date"),
        "too far",
        {"date_format": "%m.%d.%y"},
        {"last_date": "2020-01-09"},
    ),
    Case(SUMS, "move like rolling", {"rolling": "sum"}, {"periods": "rolling windows of 7 days"}),
    Case(
        DAILY.rolling(14).sum().dropna().reset_index(),
        "of 14 days",
        {"rolling": "sum", "period": 14},
        {"periods": "rolling windows of 14 days"},
    ),
    Case(ONE.rename(columns={"count": "moving"}), "named like", {"period": 1}, ALDER),
    Case(SUMS, "overlap", {"rolling": "sum"}, {"periods": "rolling windows of 7 days"}, {"period": 7}),
    Case(DAILY.rolling(7).mean().dropna().reset_index(), "not whole", {"rolling": "mean"}, {"kind": "count"}),
    Case(weeks("2024-01", "2024-02", column="month"), "by month", {"period": REMOVE}, {"total": 10}, {"period": 7}),
    # The roles of columns
    Case(LONG.rename(columns={"count": "a"}).assign(b=1), "holds the count", {"count": "a"}, ALL),
    Case(LONG.rename(columns={"count": "sick"}), "for the counts", {"count": "sick"}, ALL),
    Case(LONG.rename(columns={"district": "town"}), "for the territories", {"territory": "town"}, ALL),
    Case(LONG.rename(columns={"district": "countryname"}), "if it names places", {"territory": "countryname"}, ALL),
    Case(LONG.rename(columns={"district": "kommun"}), "if they are places", {"territory": "kommun"}, ALL),
    Case(WIDE.set_axis(["tests", "deaths", "icu"], axis=1).reset_index(), "measures", {"territory": "*"}, ALL),
    Case(WIDE.rename(columns={"Cedar": "Pop"}).reset_index(), "skipped 'Pop'", {"territory": "*"}, ALL),
    Case(WIDE.rename(columns=str.lower).reset_index(), "for territories", {"territory": "*"}, ALL),
    Case(WIDE.rename(columns=str.lower).reset_index(), "for territories", {"count": "alder"}, ALDER),
    Case(LONG, "is for a file with", {"territory": REMOVE}, ALL, {"territory": "*", "count": "count"}),
    Case(
        WIDE.T.rename_axis("district").reset_index(), "needs a long", {"denominator": REMOVE}, ALL, {"denominator": "x"}
    ),
    Case(LONG.assign(district=["Alder"] * 24 + [""] * 48), "fill them in", {"exclude": {"district": ""}}, ALDER),
    Case(LONG.assign(origin="imported"), "to tell local", {"origin": "origin"}, ALL | {"imported": ALL["total"]}),
    Case(LONG.assign(imported=1), "for imported cases", {"imported": "imported"}, ALL | {"imported": 72}),
    Case(LONG.assign(imported=50, abroad=1), "ignored the column", {"imported": "abroad"}, ALL | {"imported": 72}),
    Case(LONG.rename(columns={"count": "a"}).assign(b=1), "with imported", {"count": "a"}, ALL, {"imported": "b"}),
    # Two rows for one territory and date
    Case(split(LONG, "sex", "f", "m"), "to add them up", SUM, ALL),
    Case(split(PROVINCES, "sex", "f", "m"), '"sum" and territory', SUM | {"territory": "province"}, ALL),
    Case(PROVINCES, "added up as one territory", {"territory": "province"}, ALL, SUM),
    Case(PROVINCES, "names the one area", {"only": "Forest"}, AS_ONE, SUM),
    Case(split(LONG, "sex", "f", "m").drop(columns="sex"), "no other column", SUM, ALL),
    Case(KINDS, "must not be added", {"filter": {"kind": "k"}}, ALL),
    Case(KINDS, "would count cases twice", {"filter": {"kind": "k"}}, ALL, SUM),
    Case(
        pd.concat([LONG.assign(k="cases"), LONG.assign(k="deaths")]), "may count", {"filter": {"k": "cases"}}, ALL, SUM
    ),
    Case(
        pd.concat([LONG.assign(sex="all"), split(LONG, "sex", "f", "m")]), "are totals", {"filter": {"sex": "all"}}, ALL
    ),
    Case(NAMESAKES, "more than one 'province'", KEYED, APART),
    Case(RELEASES, "as it stood", {"vintage": "seen"}, ALL),
    Case(ARRIVALS, "adds cases", {"report_date": "seen"}, ALL),
    Case(
        ARRIVALS,
        "right way round",
        {"date": "date", "report_date": "seen"},
        ALL,
        {"date": "seen", "report_date": "date"},
    ),
    Case(SAMPLES, "samples of one", {"filter": {"gene": "N2"}}, {"extremes": [7, 7]}, {"kind": "concentration"}),
    Case(SAMPLES, "samples of one", {"duplicates": "mean"}, {"territories": 1}, {"kind": "concentration"}),
    Case(HOLED, "no row at first", {"absent": "zero"}, AS_IT_STANDS),
    Case(
        PLACES.rename(columns={"district": "uf"}), "if they are places", {"territory": "uf"}, ALL | {"territories": 4}
    ),
    Case(SPARSE, "no count is 0", {"absent": "zero"}, {"total": SPARSE["count"].sum()}),
    # Transformed and flagged samples
    Case(
        LOGS,
        "move like logarithms",
        {"logarithm": 10},
        {"extremes": pytest.approx([GROWING["count"].min(), GROWING["count"].max()])},
        AS_SAMPLES,
    ),
    Case(GROWING, "too large to be log", {"logarithm": REMOVE}, {"territories": 1}, AS_SAMPLES | {"logarithm": "e"}),
    Case(LOGS, "values that are not counts", AS_SAMPLES, {"kind": "concentration"}, {"logarithm": "e"}),
    Case(FLOORED, "recurs like a limit", {"non_detect_where": {"count": "200"}}, UNDETECTED, AS_SAMPLES),
    Case(FLOORED.assign(x=FLAGGED), "may be non-detects", {"non_detect_where": {"x": "1"}}, UNDETECTED, AS_SAMPLES),
    Case(FLOORED.assign(nd=FLAGGED), "for non-detects", {"non_detect_where": {"nd": "1"}}, UNDETECTED, AS_SAMPLES),
    # Line lists
    Case(LIST, "its rows were counted", AS_CASES, ALL),
    Case(LIST.assign(ct=LIST.id % 7), "may have a row for each", AS_CASES, ALL),
    Case(LIST, "differ in 'patient'", AS_CASES | {"count": REMOVE}, ALL, {"count": "id"}),
    Case(LIST, "numbers the rows", AS_CASES | {"count": REMOVE}, ALL, SUM | {"count": "id"}),
    Case(LIST.assign(value=LIST.id % 7), "has an id", AS_CASES, ALL, SUM),
    Case(LIST.assign(count=1), "if so, set rows", AS_CASES, ALL, {"rows": "counts"}),
    Case(LIST, "remove either", {"count": REMOVE}, ALL, AS_CASES | {"count": "id"}),
    Case(
        LIST.assign(seen=LIST.onset),
        "day of each report",
        {"vintage": REMOVE, "report_date": "seen"},
        ALL,
        AS_CASES | {"vintage": "seen"},
    ),
    Case(LONG, "whatever 'count' says", {"rows": REMOVE}, ALL, AS_CASES),
    Case(LIST.assign(origin="imported"), "to tell local", {"origin": "origin"}, ALL, AS_CASES),
    Case(cases(NAMESAKES), "counted as one", KEYED, APART, AS_CASES),
    Case(ADDRESSES, "may point to people", {"only": "here"}, AS_ONE, AS_CASES),
    Case(
        LIST.rename(columns={"district": "town"}).assign(code="X"),
        "and not 'town'",
        {"territory": "town"},
        ALL,
        AS_CASES,
    ),
    Case(
        LIST.assign(status=np.where(LIST.district == "Alder", "ok", "discarded")),
        "as no case",
        {"exclude": {"status": "discarded"}},
        ALDER,
        AS_CASES,
    ),
    # Groups
    Case(BY_AGE, "differ in 'age'", {"group": "age"}, ALL | {"total": 2 * ALL["total"] + len(LONG)}),
    Case(
        BY_AGE.replace({"age": {"0-17": "0-20"}}),
        "'0-20' and '18+' overlap",
        {"exclude": {"age": "18+"}},
        ALL,
        {"group": "age"},
    ),
    Case(
        BY_AGE, "cannot be added up", {"filter": {"age": "0-17"}}, {"territories": 3}, {"group": "age", "kind": "rate"}
    ),
    # Leaving out
    Case(
        LONG,
        "whole territories and whole dates",
        {"exclude": REMOVE, "leave_out": [{"territory": "Alder", "date": "2024-01-03", "reason": "a typo"}]},
        ALL | {"total": ALL["total"] - WIDE.Alder.iloc[2]},
        {"exclude": {"district": "Alder", "date": "2024-01-03"}},
    ),
]
