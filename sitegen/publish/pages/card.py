"""An atlas as the front pages see it, and the order in which the home page shows them."""

import datetime as dt
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from sitegen.model.kinds import COUNT, Kind
from sitegen.publish import naming
from sitegen.publish.languages.language import _
from sitegen.publish.pages import forecasts
from sitegen.publish.pages.odds import Odds, sentence

ABANDONED_DAYS = 365  # with no new data for this long, a publisher is taken to have stopped
FEW_REPORT = 0.5  # if a smaller fraction of territories report, the map is mostly grey
# The month and day on which a pause at the year's end starts and ends. RKI and ECDC have resumed by 9 January, and the
# wastewater survey up to a week later.
YEAR_END = (12, 24), (1, 16)
STATES = ("current", "paused", "overdue", "archive", "simulated")


@dataclass(frozen=True)
class Card:
    id: str
    title: str
    ended: bool
    simulated: bool
    problem: str  # why it could not be brought up to date, if so
    data_date: dt.date | None  # None if it has no pages
    summary: dict[str, Any]  # its summary.json, which an earlier release may have written with fewer keys
    today: dt.date
    replay: bool
    has_releases: bool = False  # whether its source records what was known on earlier dates
    changes: dict[str, str] = field(default_factory=dict)  # as in build.json
    cause: str = ""  # the code of the `problem`, as in build.json

    @cached_property
    def state(self) -> str:
        if self.simulated:
            return "simulated"
        age = (self.today - (self.data_date or self.today)).days
        if self.ended or age > ABANDONED_DAYS:
            return "archive"
        if age <= self.summary.get("overdue_days", 0):
            return "current"
        return "paused" if age <= self.pause_days else "overdue"

    @cached_property
    def pause_days(self) -> int:
        """The age in days up to which the data are not overdue, extended to the end of any pause it runs into."""
        age, last = self.summary.get("overdue_days", 0), self.data_date or self.today
        while age <= ABANDONED_DAYS and self._may_pause(last + dt.timedelta(age + 1)):
            age += 1
        return int(age)

    @property
    def between_seasons(self) -> bool:
        """Whether the next data fall due in the off season. Any other pause is for the holidays."""
        due = (self.data_date or self.today) + dt.timedelta(self.summary.get("overdue_days", 0) + 1)
        return due.month in self.summary.get("off_season", ())

    @property
    def pause(self) -> str:
        return _("Between seasons.") if self.between_seasons else _("Holiday break.")

    def _may_pause(self, day: dt.date) -> bool:
        at_year_end = not YEAR_END[1] < (day.month, day.day) < YEAR_END[0]
        return day.month in self.summary.get("off_season", ()) or (
            at_year_end and self.summary.get("year_end_pause", False)
        )

    @property
    def weeks_passed(self) -> int:
        return forecasts.weeks_passed(self.data_date or self.today, self.today)

    @property
    def odds(self) -> Odds | None:
        """None if it has no track record to link to."""
        return None if self.state == "archive" else self.summary.get("odds")

    @property
    def odds_overall(self) -> str:
        """What goes with its finding, which is a territory's own verdict if it has one, or leads with its total."""
        said = self.odds or {}
        own = [
            place for place in self.places if len(self.places) == 1 or (place["total"] and "outbreak" in self.summary)
        ]
        if own:
            return sentence(said, own[0]["category"], own[0]["borrowed"])
        return sentence(said)

    @property
    def kind(self) -> Kind:
        return Kind.named(self.summary.get("kind", COUNT))

    @property
    def named(self) -> str:
        """As in `Heading`."""
        return naming.title_of(self.title, self.summary.get("disease", ""))

    @property
    def tag(self) -> str:
        """What sets its figures apart from the present, whatever the day."""
        if self.state == "archive" and self.data_date:
            years = dict.fromkeys((self.summary.get("first_date", "")[:4], str(self.data_date.year)))
            return _("Archive, %(years)s.", years="–".join(years)) if all(years) else _("Archive.")
        return _("Simulated.") if self.simulated else _("Replay.") if self.replay else ""

    @property
    def region(self) -> str:
        return str(self.summary.get("region", ""))

    @property
    def places(self) -> list[dict[str, Any]]:
        return self.summary.get("places", [])

    @property
    def has_borrowed(self) -> bool:
        """Whether its latest map has a borrowed call."""
        return any(place.get("borrowed") for place in self.places)

    @property
    def reporting(self) -> tuple[int, int]:
        """The number of its territories that report, and the number in all."""
        parts = [place for place in self.places if not (place["total"] or place.get("unplaced"))]
        return sum(place["reports"] for place in parts), len(parts)

    @property
    def sparse(self) -> bool:
        """Whether few territories report. Those with too few cases, as is usual in summer, count as reporting."""
        some, of = self.reporting
        return self.state in ("current", "overdue") and some < FEW_REPORT * of


@dataclass(frozen=True)
class Section:
    state: str
    sparse: bool
    compact: bool
    regions: dict[str, list[Card]]

    @property
    def cards(self) -> list[Card]:
        return [card for cards in self.regions.values() for card in cards]


def sections(cards: list[Card]) -> list[Section]:
    """Regions and atlases keep the order of the configuration. Atlases of no region come last in their section."""
    found: dict[tuple[str, bool], dict[str, list[Card]]] = {}
    for card in sorted(cards, key=lambda card: (STATES.index(card.state), card.sparse, not card.region)):
        found.setdefault((card.state, card.sparse), {}).setdefault(card.region, []).append(card)
    real = sum(not card.simulated for card in cards)
    compact = {"archive": real > 1, "simulated": real > 0}  # a site's only atlas is shown in full
    return [Section(state, sparse, compact.get(state, False), regions) for (state, sparse), regions in found.items()]
