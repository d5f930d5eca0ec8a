import bz2
import datetime as dt
import gzip
import io
import json
import lzma
import random
import tarfile
import zipfile

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

from sitegen import DataError
from sitegen.basics import limits
from sitegen.config import Atlas, Counts, Downloads
from sitegen.data.fetch.cache import Cache
from sitegen.data.fetch.sources import Sources
from sitegen.data.join.assemble import read_dataset
from sitegen.data.read.formats import delimited
from sitegen.data.read.tables import each_distinct, read_table, texts
from tests.samples import heard

HEADER = ["territory", "date", "count"]
ROWS = [["A", "2024-01-01", 5], ["A", "2024-01-02", 6], ["B", "2024-01-01", 7], ["B", "2024-01-02", 8]]


def read(data, warnings=None, **options):
    data = data.encode() if isinstance(data, str) else data
    table, said = heard(lambda: read_table(data, Counts(source="f", **options), [*HEADER, "cases"]))
    if warnings is not None:
        warnings += said
    return table


def shown(table):
    return [table.header, *texts(table.cells).tolist()]


def written(rows):
    return [[str(cell) for cell in row] for row in rows]


def csv(rows):
    return pd.DataFrame(rows, columns=HEADER).to_csv(index=False).encode()


def records(rows):
    return [dict(zip(HEADER, row, strict=True)) for row in rows]


def workbook(*sheets, merge=()):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for year, rows in enumerate(sheets, 2023):
        sheet = book.create_sheet(str(year))
        for row in rows:
            sheet.append(row)
        for cells in merge:
            sheet.merge_cells(cells)
    book.save(file)
    return file.getvalue()


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def tarred(members):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w") as archive:
        for name, data in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return file.getvalue()


COMPRESSIONS = {
    "gzip": lambda data: gzip.compress(data, mtime=0),
    "bzip2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
}
CONTAINERS = {
    "csv": csv,
    "utf-16": lambda rows: csv(rows).decode().encode("utf-16"),
    **{name: lambda rows, pack=pack: pack(csv(rows)) for name, pack in COMPRESSIONS.items()},
    "tar": lambda rows: tarred({"./README.txt": b"about", "./d/a.csv": csv(rows)}),
    "hxl": lambda rows: csv([["#adm1 +name", "#date", "#affected+infected"], *rows]),
    "units": lambda rows: csv([["-", "yyyy-mm-dd", "(persons)"], *rows]),
    "json": lambda rows: json.dumps(records(rows)).encode(),
    "json under a key": lambda rows: json.dumps({"fields": [{"id": 1}], "a": {"b": records(rows)}}, indent=1).encode(),
    "nested json": lambda rows: json.dumps({"features": [{"attributes": row} for row in records(rows)]}).encode(),
    "json lines": lambda rows: "\n".join(map(json.dumps, records(rows))).encode(),
    "zip": lambda rows: zipped({"README.txt": "about", "__MACOSX/._a.csv": "", "d/a.csv": csv(rows)}),
    "excel": lambda rows: workbook([HEADER, *rows]),
    "zipped excel": lambda rows: zipped({"a.xlsx": workbook([HEADER, *rows])}),
    "sheets": lambda rows: workbook([HEADER, *rows[:1]], [row[::-1] for row in (HEADER, *rows[1:])]),
    "parquet": lambda rows: pd.DataFrame(rows, columns=HEADER).to_parquet(),
}


@pytest.mark.parametrize("container", CONTAINERS)
def test_a_table_reads_back_from_every_container(container):
    draw = random.Random(1)
    names = ["01", "NA", "Côte d'Or", 'a "b", c', "東京", "x;y"]
    for height in (2, 30, 150):
        rows = [[draw.choice(names), f"2024-01-{draw.randint(10, 31)}", draw.randint(-5, 9999)] for _ in range(height)]
        assert shown(read(CONTAINERS[container](rows), sheet="*")) == written([HEADER, *rows])


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("container", CONTAINERS)
def test_damaged_bytes_give_a_table_or_our_own_error(container):
    draw, whole, refused = random.Random(2), CONTAINERS[container](ROWS * 20), 0
    for _ in range(40):
        at = draw.randrange(len(whole))
        rest = whole[at + draw.choice([0, 1, 1, 9, len(whole)]) :]
        try:
            table = read(whole[:at] + draw.randbytes(draw.choice([0, 1, 1, 4])) + rest, sheet="*")
            assert texts(table.cells).shape == (len(table.lines), len(table.header))
        except DataError:
            refused += 1
    assert refused


@pytest.mark.parametrize("pack", COMPRESSIONS.values(), ids=COMPRESSIONS)
def test_a_tar_may_have_any_compression(pack):
    data = pack(tarred({"a.csv": csv(ROWS[:1]), "b.csv": csv(ROWS[1:])}))
    assert shown(read(data, table="*.csv")) == written([HEADER, *ROWS])


def test_blocks_read_as_single_rows_do(monkeypatch):
    odd = ["", ",,", "Source: us,,", ",".join(HEADER), 'A, "b,c",1', '"A\nB",d,1', 'A,d,"1\n2"', "A,d", 'a"b,d,1,']
    draw = random.Random(3)
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 30)
    for end in ("\n", "\r\n", "\r"):
        lines = [draw.choice(odd) if n > 60 and draw.random() < 0.2 else f'T{n % 7},"d",{n}' for n in range(400)]
        data = end.join([",".join(HEADER), *lines])
        fast = read(data)
        with monkeypatch.context() as patch:
            patch.setattr(delimited, "_plain_block", lambda *_: None)
            slow = read(data)
        assert (fast.cells[:, :].tolist(), fast.lines.tolist()) == (slow.cells[:, :].tolist(), slow.lines.tolist())


def test_a_column_has_only_the_values_of_the_rows_kept():
    index, distinct = each_distinct(read(csv(ROWS)).where([3, 0, 3]).column("count"))
    assert (index.tolist(), distinct.tolist()) == ([0, 1, 0], ["8", "5"])


def test_a_merged_label_is_filled_down_and_a_merged_count_is_not():
    table = read(workbook([HEADER, *ROWS], merge=["A2:A3", "A4:A5", "C4:C5"]))
    assert shown(table) == written([HEADER, *ROWS[:3], ["B", "2024-01-02", ""]])


def test_excel_cells_keep_their_type():
    dates = [dt.datetime(2024, 1, 3), "13/03/2024"]
    assert read(workbook([HEADER, *(["A", date, 1] for date in dates)])).column("date").tolist() == dates


@pytest.mark.parametrize(
    "data",
    [
        "Date,A,,B,\n,Cases,Deaths,Cases,Deaths\n2024-01-01,5,1,7,2\n",
        "Date,Cases,,Deaths,\n,A,B,A,B\n2024-01-01,5,7,1,2\n",
        workbook(
            [["Date", "A", None, "B"], [None, *["Cases", "Deaths"] * 2], ["2024-01-01", 5, 1, 7, 2]],
            merge=["A1:A2", "B1:C1", "D1:E1"],
        ),
    ],
    ids=["territories above", "measures above", "merged"],
)
def test_two_header_rows(data):
    assert shown(read(data)) == written(
        [["Date", "territory", "Cases", "Deaths"], ["2024-01-01", "A", 5, 1], ["2024-01-01", "B", 7, 2]]
    )


def test_sheets_are_never_left_out_in_silence():
    data, warnings = workbook([HEADER, *ROWS[:2]], [HEADER, *ROWS[2:]]), []
    assert len(read(data, warnings).lines) == 2
    assert '"*"' in warnings[0]
    lines = read(data, sheet=[2023, 2024]).lines
    assert [f"{lines[1]}", f"{lines[2:].min()}"] == ["3 of sheet '2023'", "2 of sheet '2024'"]


@pytest.mark.parametrize("source", ["data/*.csv", ["data/a.csv", "data/b.csv"]])
def test_several_files_are_one_series(tmp_path, source):
    folder = tmp_path / "site [1]"
    (folder / "data").mkdir(parents=True)
    atlas = Atlas(id="a", counts=source)

    def built(later):
        (folder / "data/a.csv").write_bytes(csv(ROWS[::2]))
        (folder / "data/b.csv").write_bytes(csv(later))
        inputs, _ = Sources(folder, Cache(tmp_path), None, Downloads()).fresh(atlas)
        return inputs, read_dataset(atlas, {role: found.path for role, found in inputs.items()})

    inputs, dataset = built(ROWS[1::2])
    assert dataset.series.counts.tolist() == [[5, 6], [7, 8]]
    assert built(ROWS[1:2])[0] != inputs
    with pytest.raises(DataError, match=r"line 3 of (data.)?b\.csv, column 'count': '8x' is not a number"):
        built([ROWS[1], ["B", "2024-01-02", "8x"]])


def test_table_chooses_among_keys_and_members():
    both = {"a.csv": ROWS[:1], "b.csv": ROWS[1:]}
    archive = zipped({name: csv(rows) for name, rows in both.items()})
    for data in (archive, json.dumps({name: records(rows) for name, rows in both.items()})):
        with pytest.raises(DataError, match="set `table`"):
            read(data)
        assert shown(read(data, table="b.csv")) == written([HEADER, *ROWS[1:]])
    assert shown(read(archive, table="*.csv")) == written([HEADER, *ROWS])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("[" * 100_000, "32 levels of nesting"),
        ("[" + '{"a":' * 40 + "1" + "}" * 40 + "]", "32 levels of nesting"),
        ('[{"count": 1, "count": 2}]', "'count' twice"),
        ('{"a": 1}\n{"a": 2}\n{"a": \n', "line 3.*not valid JSON"),
        ("[]", "no list of records"),
        ("// exported today\n[{}]", "line 1.*not valid JSON"),
        (b"7z\xbc\xaf\x27\x1c\0\4", "packed with 7z"),
        (b"Rar!\x1a\x07\1\0", "packed with rar"),
        *((pack(csv(ROWS * 9))[:-9], "damaged or cut short") for pack in COMPRESSIONS.values()),
        (tarred({"a.csv": csv(ROWS * 9)})[:700], "damaged or cut short"),
        (zipped({"a.zip": zipped({"a.csv": csv(ROWS)})}), "archive inside an archive"),
        (workbook([HEADER, *ROWS], [["territory", "date", "deaths"], *ROWS]), "only one has the column 'count'"),
    ],
    ids=range(15),
)
def test_a_bad_container_is_refused_with_its_cause(data, message):
    with pytest.raises(DataError, match=message):
        read(data, sheet="*")


@pytest.mark.parametrize(
    ("limit", "container"),
    [
        *(("UNPACKED_BYTES", c) for c in ("zip", "tar", *COMPRESSIONS)),
        ("FILES", "zip"),
        *(("TABLE_CELLS", c) for c in CONTAINERS),
    ],
)
def test_limits_hold_in_every_container(monkeypatch, limit, container):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(DataError, match="over the limit of 2 "):
        read(CONTAINERS[container](ROWS))
