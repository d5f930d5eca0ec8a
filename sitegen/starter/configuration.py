"""The commented configuration for a user's own files."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from sitegen.config import FORMAT, RESERVED_IDS, Boundaries, Counts, Extra, built_in
from sitegen.config.options import options_of
from sitegen.model import studies
from sitegen.starter.questions import Question
from sitegen.starter.toml_text import comment, literal, setting

DISEASE = Question(
    "serial_interval",
    "Which disease is this? R depends on its serial interval, the days from one case to the next. Name it, or give "
    "a study's figures, as in { mean = 11.7, sd = 2.0 }. Until then a preview uses COVID-19's, so its R may be wrong.",
    studies.NAMES,
    can_wait=True,
)
USUAL_THRESHOLD = 5  # for `suppress_below`: many agencies publish no count from 1 to 4
REMARKS = {option.key: option.forms.remark for option in options_of(Counts, Boundaries) if option.forms.remark}
EXAMPLES = {
    "concentration": ("virus concentrations", "gene copies per litre"),
    "rate": ("consultations", "per 100,000"),
}
OF_A_SHARE = "emergency visits", "% of all visits"
DELAY_HINTS = (
    "",
    "# If the last counts fill in later: the share of its final count that the last date holds, and so on back.",
    "# delay = [0.5, 0.8, 0.95]",
)
COUNTS_HINTS = (
    "# cumulative = true                  # if the counts are running totals",
    '# filter = { age_group = "all" }     # keep only such rows',
    '# group = "age_group"                # or give each group its own trend, beside the total',
)


@dataclass(frozen=True)
class Section:
    """One table of the configuration: what is decided, what is not, and a note on it."""

    keys: Mapping[str, object]
    questions: Sequence[Question] = field(default_factory=list)
    note: str = ""

    @property
    def holds_counts(self) -> bool:
        return self.keys.get("kind", "count") == "count" and all(each.key != "kind" for each in self.questions)

    @property
    def lines(self) -> list[str]:
        asked = {question.key for question in self.questions}
        return [
            *comment(self.note),
            *(setting(key, value, REMARKS.get(key, "")) for key, value in self.keys.items() if key not in asked),
            *(line for question in self.questions for line in ("", *question.lines)),
        ]


def configuration(
    title: str,
    credit: str,
    disease: str | Mapping[str, float] | None,
    counts: Section,
    boundaries: Section | None,
    of_people: bool,
    infection_delay: Sequence[float] | None,
    extras: Mapping[Extra, Section],
) -> str:
    measure, unit = EXAMPLES.get(str(counts.keys.get("kind")), OF_A_SHARE)
    unit_hint = f"# {setting('unit', unit, 'for charts and sentences')}"
    hints = COUNTS_HINTS if counts.holds_counts else (unit_hint, *COUNTS_HINTS[1:])
    lines = [
        "# Your site. `sitegen build` writes it to site/, and `sitegen serve` previews it.",
        "# Every key is explained in docs/configuration.md of rt-atlas.",
        setting("format", FORMAT),
        "",
        "[site]",
        setting("title", "Our R atlas"),
        "",
        "[[atlas]]",
        setting("id", _atlas_id(title), "its folder in the site"),
        setting("title", title),
        setting("measure", "cases", 'what is counted, such as "hospital admissions"')
        if counts.holds_counts
        else f"# {setting('measure', measure, 'what the values are, in the plural')}",
        setting("credit", {"name": credit}, "a licence and a url may follow")
        if credit
        else '# credit = { name = "...", licence = "...", url = "https://..." }',
        *([setting("neighbours", "borders", 'or "none"')] if boundaries else []),
        *([setting("suppress_below", USUAL_THRESHOLD, "smaller counts stay off the site")] if of_people else []),
        "",
        *([setting("serial_interval", disease, "or { mean = 11.7, sd = 2.0 }, in days")] if disease else DISEASE.lines),
        "",
        "# To date R by infection: the mean and deviation of the days until an infection is counted, or is shed.",
        setting("infection_delay", list(infection_delay)) if infection_delay else "# infection_delay = [9, 4]",
        *(DELAY_HINTS if counts.holds_counts or counts.keys.get("kind") == "rate" else ()),
        "",
        "[atlas.counts]",
        *counts.lines,
        *(() if "absent" in counts.keys else ("", *hints[: 1 if counts.note else None])),
        *(line for (key, name), own in extras.items() for line in ("", f"[atlas.{key}.{literal(name)}]", *own.lines)),
        *(("", "[atlas.boundaries]", *boundaries.lines) if boundaries else ()),
    ]
    return "\n".join(lines) + "\n"


def _atlas_id(title: str) -> str:
    plain = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode().lower()
    slug = "-".join(re.findall(r"[a-z0-9]+", plain))[:40].rstrip("-") or "cases"
    return f"our-{slug}" if slug in (*RESERVED_IDS, *built_in()) else slug
