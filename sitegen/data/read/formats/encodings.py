"""Converts a text file to UTF-8."""

import codecs
import re
from dataclasses import dataclass

from sitegen.basics.notices import Notice
from sitegen.errors import DataError

STEP = 1 << 22  # bytes checked at one time


@dataclass(frozen=True)
class Encoding:
    codec: str
    reasons: tuple[Notice, ...] = ()


def as_utf8(data: bytes, name: str, codec: str) -> bytes:
    try:
        data = data if codec == "utf-8" and is_utf8(data) else data.decode(codec).encode()
    except (UnicodeError, LookupError) as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        template = "{name}, line {line}: this is not {codec} text; set {key.encoding}"
        raise DataError.of(template, name=name, line=line, codec=codec) from None
    data = data.replace(codecs.BOM_UTF8, b"").rstrip(b"\0\x1a")
    if b"\0" in data:
        raise DataError(f"{name} is not a table: expected CSV, TSV, JSON, Excel or Parquet")
    if re.match(rb"\s*<(!doctype|html|\?xml|head|body)", data[:STEP], re.IGNORECASE):
        raise DataError(f"{name} is a web page, not a table")
    return data


def is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for at in range(0, len(data), STEP):
            decoder.decode(data[at : at + STEP], final=at + STEP >= len(data))
    except UnicodeDecodeError:
        return False
    return True
