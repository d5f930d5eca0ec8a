"""Questions in a configuration: how `init` writes them, and how `build` finds those that are still open."""

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from sitegen.errors import ConfigError, UndecidedError
from sitegen.starter.toml_text import comment, literal

log = logging.getLogger("sitegen")
MARK = "QUESTION: "
BLANK = re.compile(r'\s*(#?)\s*(\w+)\s*=\s*"\?"')
HOW = 'put the answer in place of "?"'


@dataclass(frozen=True)
class Question:
    key: str
    text: str
    choices: Sequence[object] = ()
    can_wait: bool = False  # a preview can do without the answer
    why: object = ""  # the reader's message, shown only on the terminal because it may quote the file

    @staticmethod
    def of(error: UndecidedError) -> "Question":
        return Question(error.key, error.question, error.choices, why=error)

    @property
    def lines(self) -> list[str]:
        choices = comment("Choices: " + ", ".join(map(literal, self.choices))) if self.choices else []
        return [*comment(MARK + self.text), *choices, f'{"# " if self.can_wait else ""}{self.key} = "?"']


def check_answered(path: Path, publishing: bool) -> None:
    """Raises an error for open questions, or only warns if all can wait and the site is not being published."""
    found = list(_open_questions(path.read_text(encoding="utf-8", errors="replace"))) if path.is_file() else []
    message = "\n".join(
        f"{path}, line {line}: `{question.key}` is unanswered; {HOW}"
        f"{' and remove the # before it' if question.can_wait else ''}. {question.text}"
        for line, question in found
    )
    if any(publishing or not question.can_wait for _, question in found):
        raise ConfigError(message)
    if found:
        log.warning("%s", message)


def _open_questions(text: str) -> Iterator[tuple[int, Question]]:
    lines = text.split("\n")
    asked: list[str] = []
    for at, line in enumerate(lines):
        if line.startswith(f"# {MARK}"):
            asked = [line.removeprefix(f"# {MARK}")]
        elif asked and (blank := BLANK.match(line)):
            if not (blank[1] and _set_nearby(blank[2], lines, at)):
                yield at + 1, Question(blank[2], " ".join(asked), can_wait=bool(blank[1]))
            asked = []
        elif asked and line.startswith("#"):
            asked.append(line.lstrip("# "))
        else:
            asked = []


def _set_nearby(key: str, lines: list[str], at: int) -> bool:
    """Whether another line of the same atlas sets the key."""
    starts = [number for number, line in enumerate(lines) if line.startswith("[[")]
    first = max((number for number in starts if number < at), default=0)
    end = min((number for number in starts if number > at), default=len(lines))
    return any(re.match(rf"\s*(\[atlas\.)?{key}\s*[=.\]]", line) for line in lines[first:end])
