"""The questions for a table that could mean two things."""

import json
from collections.abc import Iterable, Sequence

from sitegen.basics.notices import Message
from sitegen.data.read.formats.table import Table
from sitegen.data.read.layout.columns import quoted
from sitegen.errors import UndecidedError

IF_CASES = Message("if each row is a case, set {key.rows:cases}")
ROLES = {
    "territory": ("Which column says where the cases are?", Message("{key.territory}")),
    "date": ("Which column holds the dates?", Message("{key.date}")),
    "count": ("Which column holds the counts to estimate R from?", Message("{key.count}")),
}


def which_column(
    table: Table, role: str, candidates: Sequence[str], otherwise: Message | None = None
) -> UndecidedError:
    question, key = ROLES[role]
    message = Message(
        "{file}: cannot tell which column holds the {role} among {names}; call it {role!r}, or set {option}{otherwise}",
        file=table.name,
        role=role,
        names=quoted(candidates if len(candidates) > 1 else table.header),
        option=key,
        otherwise=Message("; {advice}", advice=otherwise) if otherwise else "",
    )
    return UndecidedError(message, role, question, [*filter(None, candidates)] or [*filter(None, table.header)])


def cases_or_counts(message: Message) -> UndecidedError:
    return UndecidedError(message, "rows", "Is each row one case, or does it hold a count?", ("cases", "counts"))


def may_be_cases(subject: str) -> UndecidedError:
    template = (
        "{subject} may have a row for each case; if so, set {key.rows:cases}, and if not, name the column of counts "
        "under {key.count}"
    )
    return cases_or_counts(Message(template, subject=subject))


def which_rows(message: Message, column: str, labels: Iterable[str], what: str = "counts") -> UndecidedError:
    question = f"Which rows of the column {column!r} hold the {what} to estimate R from?"
    return UndecidedError(message, "filter", question, [{column: label} for label in labels])


def keyed_by(columns: list[str]) -> Message:
    key = json.dumps(columns, ensure_ascii=False)
    return Message("name both columns under {key.territory}, as in territory = {columns}", columns=key)
