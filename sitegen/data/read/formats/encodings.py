"""Detects the encoding of a text file, and converts it to UTF-8."""

import codecs
import re

from sitegen.basics.notices import untyped
from sitegen.errors import DataError

NOT_WESTERN = rb"[\xc2-\xc5][\x80-\xbf]|^\xef\xbb\xbf|[\x80-\xff]{4}"  # partly UTF-8, or another script
MARKS = {b"\xff\xfe\0\0": "utf-32", b"\0\0\xfe\xff": "utf-32", b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16"}
STEP = 1 << 22  # bytes checked at one time


def as_utf8(data: bytes, name: str, stated: str | None) -> tuple[bytes, str]:
    """Returns the text as UTF-8, and the name of its original encoding."""
    encoding = next((found for mark, found in MARKS.items() if data.startswith(mark)), stated)
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if not encoding and max(even, odd) > len(data[:400]) / 4:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    if encoding in (None, "utf-8") and _is_utf8(data):
        encoding = "utf-8"
    else:
        guessed = not encoding and not re.search(NOT_WESTERN, data)
        encoding = encoding or ("cp1252" if guessed else "utf-8")
        try:
            data = data.decode(encoding).encode()
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            raise DataError(f"{name}, line {line}: this is not {error.encoding} text; set `encoding`") from None
        except (UnicodeError, LookupError):
            raise DataError(f"{name} is not {encoding} text; set `encoding`") from None
        if guessed:
            untyped(f"{name} is not UTF-8 and was read as Windows-1252; if names look wrong, set `encoding`")
    data = data.replace(codecs.BOM_UTF8, b"").rstrip(b"\0\x1a")
    if b"\0" in data:
        raise DataError(f"{name} is not a table: expected CSV, TSV, JSON, Excel or Parquet")
    if re.match(rb"\s*<(!doctype|html|\?xml|head|body)", data[:STEP], re.IGNORECASE):
        raise DataError(f"{name} is a web page, not a table")
    return data, encoding


def _is_utf8(data: bytes) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for at in range(0, len(data), STEP):
            decoder.decode(data[at : at + STEP], final=at + STEP >= len(data))
    except UnicodeDecodeError:
        return False
    return True
