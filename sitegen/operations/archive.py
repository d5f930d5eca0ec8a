"""The append-only record of what the site said. templates/archive-readme.md describes its format."""

import csv
import gzip
import io
import zlib
from pathlib import Path

import pandas as pd

from sitegen.basics.files import visible_files, write_atomically
from sitegen.basics.resources import shipped
from sitegen.errors import OutputError
from sitegen.publish.revisions import Record

FORMAT = "1"
INDEX_COLUMNS = ("built", "data_date", "file", "key")
RECORDS_SHOWN = 30

Row = dict[str, str]


class Archive:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        marker = folder / "FORMAT"
        if not marker.exists() and visible_files(folder):
            raise OutputError(f"{folder} is not empty and is not an archive: choose another --archive")
        if marker.exists() and marker.read_text("utf-8").strip() != FORMAT:
            raise OutputError(
                f"{folder} has format {marker.read_text('utf-8').strip()}, which needs a newer release of rt-atlas"
            )

    def index(self, atlas_id: str) -> list[Row]:
        path = self.folder / atlas_id / "index.csv"
        rows = list(csv.DictReader(path.read_text("utf-8").splitlines())) if path.exists() else []
        if not all(row.get(column) for row in rows for column in INDEX_COLUMNS):
            raise OutputError(f"{path} is damaged: restore it from the archive's branch")
        return rows

    def indexes(self) -> dict[str, list[Row]]:
        return {path.parent.name: self.index(path.parent.name) for path in sorted(self.folder.glob("*/index.csv"))}

    def last_data_date(self, atlas_id: str) -> str:
        return next((row["data_date"] for row in reversed(self.index(atlas_id))), "")

    def territories(self, atlas_id: str) -> list[str]:
        """Returns the ids in the last record."""
        return [
            code for row in self.index(atlas_id)[-1:] for code in self.record(atlas_id, row).rows["territory"].unique()
        ]

    def earlier(self, atlas_id: str, key: str) -> list[Row]:
        """Returns the first index row of each recent record, oldest first, without the last rows that have this key."""
        rows = self.index(atlas_id)
        while rows and rows[-1]["key"] == key:
            rows.pop()
        return list({row["file"]: row for row in reversed(rows)}.values())[:RECORDS_SHOWN][::-1]

    def record(self, atlas_id: str, row: Row) -> Record:
        text = io.BytesIO(self._content(atlas_id, row))
        return Record(
            row["built"],
            row["data_date"],
            pd.read_csv(text, dtype={"territory": str}, keep_default_na=False, na_values={"r": [""]}),
            row["key"].rpartition("-")[0],
        )

    def additions(self, atlas_id: str, built: str, data_date: str, key: str, record: bytes) -> dict[str, bytes]:
        """Returns the files that archive today's estimates, the index last. An unchanged record reuses its file."""
        rows, files = self.index(atlas_id), {}
        if rows and built < rows[-1]["built"]:
            raise OutputError(
                f"the archive already has {atlas_id} for {rows[-1]['built']}, which is later than now ({built})"
            )
        if rows and self._content(atlas_id, rows[-1]) == record:
            name = rows[-1]["file"]
            if (rows[-1]["built"], rows[-1]["key"]) == (built, key):
                return {}
        else:
            name, edition = f"{built[:4]}/{built[:10]}.csv.gz", 1
            while (self.folder / atlas_id / name).exists():
                edition += 1
                name = f"{built[:4]}/{built[:10]}-{edition}.csv.gz"
            files[f"{atlas_id}/{name}"] = gzip.compress(record, mtime=0)
        path = f"{atlas_id}/index.csv"
        return files | {path: self._extended(path, INDEX_COLUMNS, (built, data_date, name, key))}

    def front_matter(self) -> dict[str, bytes]:
        files = {"FORMAT": f"{FORMAT}\n".encode(), "README.md": shipped("templates/archive-readme.md").read_bytes()}
        return {name: content for name, content in files.items() if not (self.folder / name).exists()}

    def add(self, files: dict[str, bytes]) -> None:
        for name, content in files.items():
            write_atomically(self.folder / name, content)

    def confirm(self, built: str, stamp: str) -> None:
        """Notes that a build was seen on the live site."""
        self.add(self.front_matter() | {"live.csv": self._extended("live.csv", ("built", "stamp"), (built, stamp))})

    def refusals(self, atlas_id: str) -> list[Row]:
        path = self.folder / atlas_id / "refused.csv"
        return list(csv.DictReader(path.read_text("utf-8").splitlines())) if path.exists() else []

    def refusal(self, atlas_id: str, row: Row) -> dict[str, bytes]:
        """Returns `refused.csv` with a row added for a refused download."""
        path = f"{atlas_id}/refused.csv"
        return {path: self._extended(path, tuple(row), tuple(row.values()))}

    def _extended(self, name: str, header: tuple[str, ...], row: tuple[str, ...]) -> bytes:
        path = self.folder / name
        return (
            path.read_bytes() if path.exists() else f"{','.join(header)}\n".encode()
        ) + f"{','.join(row)}\n".encode()

    def _content(self, atlas_id: str, row: Row) -> bytes:
        path = self.folder / atlas_id / row["file"]
        try:
            return gzip.decompress(path.read_bytes())
        except (OSError, EOFError, zlib.error):
            raise OutputError(f"{path} is missing or damaged: restore it from the archive's branch") from None
