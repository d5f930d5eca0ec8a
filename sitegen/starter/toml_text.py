"""Lines of TOML in which a user's text stays text."""

import datetime as dt
import json
import re
import textwrap
from collections.abc import Mapping

WIDTH = 110
CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


def literal(value: object) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{literal(key)} = {literal(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(literal, value))}]"
    if isinstance(value, dt.date):
        return value.isoformat()
    return CONTROL.sub(lambda found: f"\\u{ord(found[0]):04x}", json.dumps(value, ensure_ascii=False))


def comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(CONTROL.sub(" ", text), WIDTH, break_on_hyphens=False)]


def setting(key: str, value: object, remark: str = "") -> str:
    line = f"{key} = {literal(value)}"
    return f"{line:<36} # {remark}" if remark else line
