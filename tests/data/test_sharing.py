"""Atlases that read the same file parse it once, and get what they would get alone."""

from sitegen.basics.notices import quietly
from sitegen.config import TableSource
from sitegen.data.read.tables import read_table, sharing_tables
from tests.samples import heard

DATA = "id,name\n1,Besançon\n2,Évry\n".encode("cp1252")


def read(data=DATA, **keys):
    return heard(lambda: read_table(data, TableSource(source="places.csv", **keys), ["id"]))


def test_a_file_is_parsed_once_with_the_same_warnings():
    alone, warnings = read()
    with sharing_tables():
        (first, said), (second, said_again) = read(), read()
    assert first is second
    assert said == said_again == warnings != []
    assert list(second.column("name")) == list(alone.column("name"))
    assert read()[0] is not first


def test_other_bytes_or_another_encoding_are_parsed_anew():
    with sharing_tables():
        tables = read()[0], read(encoding="cp437")[0], read(DATA.replace(b"Bes", b"Al"))[0]
    assert [table.column("name")[0] for table in tables] == ["Besançon", "Besanτon", "Alançon"]


def test_other_columns_of_one_header_share_it_and_another_header_does_not():
    def table(data, *expected):
        return quietly(read_table, data, TableSource(source="f.csv"), expected)

    plain, twice = b"a,b,c\n1,2,3\n4,5,6\n", b"a,b,c\nx,y,z\n1,2,3\n4,5,6\n"
    with sharing_tables():
        assert table(plain, "a", "b") is table(plain, "b", "c")
        assert [table(twice, *names).header for names in ("ab", "xy")] == [list("abc"), list("xyz")]
