"""Columns that split the value of a territory and date into groups: which is a total, and which may be added up."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sitegen.basics.arrays import Indices
from sitegen.basics.notices import Message, Notice, Private, notify
from sitegen.data.read.formats.cells import Cells, each_distinct, texts
from sitegen.data.read.formats.table import Table
from sitegen.data.read.layout.columns import MOST_GROUPS, cell_numbers, first_rows, quoted, row_numbers
from sitegen.data.read.layout.duplicates import without_parts
from sitegen.data.read.layout.observations import Observations
from sitegen.data.read.reading import UNNAMED
from sitegen.data.read.suggest.measurements import kind_doubt
from sitegen.data.read.suggest.profiles import Profile, profiles
from sitegen.data.read.suggest.questions import keyed_by, which_rows
from sitegen.data.read.suggest.vocabulary import PARTITION, PLACE, REPLICATE, TOTAL, measure
from sitegen.errors import DataError, UndecidedError
from sitegen.model.bands import are_ages
from sitegen.model.subtotals import FEWEST_SUMS, MOST_DATES, close_to

MOST_CELLS = 2000  # this many territory-dates are enough to see whether some groups add up to another
FEWEST_AGREEING = 5  # any of many sums may be the one, so they must agree at this many different values
NEARLY_ALWAYS = 0.9  # of the territory-dates


@dataclass(frozen=True)
class Breakdown:
    seen: Observations
    cell: Indices  # the territory and date of each observation
    column: Profile
    group: Indices  # of each observation
    labels: Cells  # of each group

    @staticmethod
    def by(column: Profile, seen: Observations, cell: Indices) -> "Breakdown":
        group, distinct = each_distinct(seen.table.cells[seen.row, column.at])
        return Breakdown(seen, cell, column, group, texts(distinct))

    @property
    def splits(self) -> bool:
        """Whether it has few groups, and they tell some rows of a cell apart."""
        last = np.zeros(self.cell.max() + 1, dtype=np.intp)
        last[self.cell] = self.group
        return 1 < len(self.labels) <= MOST_GROUPS and bool((last[self.cell] != self.group).any())

    @property
    def may_be_places(self) -> bool:
        """Whether the table has no territories, and nothing says that these are ages or the like."""
        unplaced = self.seen.reading.layout == "long" and self.seen.territory[0] == UNNAMED
        return unplaced and not self.seen.reading.territory and not PARTITION.search(self.column.key)

    @property
    def advice_on_groups(self) -> Message | str:
        """The end of a sentence, for a column of ages or the like in a table that has no groups yet."""
        if self.seen.reading.group is not None or not (
            PARTITION.search(self.column.key) or are_ages(list(self.labels))
        ):
            return ""
        return Message("; for the trend of each beside the total, set {key.group:{name}}", name=self.column.name)

    def total(self, of_counts: bool) -> str | None:
        """The group that adds up the rest. One that is only called a total must be able to be one.

        It must then be the largest, or among rates and the like, lie between the others as their mean would.
        """
        known = np.isfinite(self.seen.value)
        own = pd.Series(self.seen.value[known]).groupby([self.cell[known], self.group[known]]).sum()
        cells = own.groupby(level=0)
        rest, size = cells.transform("sum") - own, cells.transform("size")

        def mostly(holds: "pd.Series[bool]", share: float) -> set[str]:
            return set(self.labels[(shares := holds.groupby(level=1).mean()).index[shares > share]])

        several = (size > 2) & (own + rest > 0)
        enough = max(several.groupby(level=0).any().sum() / 2, FEWEST_SUMS)
        tested = several & (several.groupby(level=1).transform("sum") >= enough)
        sums = mostly(pd.Series(close_to(own.to_numpy(), rest.to_numpy()), own.index)[tested], NEARLY_ALWAYS)
        named = set(filter(TOTAL.fullmatch, self.labels))
        largest = named & mostly((own == cells.transform("max"))[size > 1], MOST_DATES)
        means = named & mostly(((own > cells.transform("min")) | (size < 3))[size > 1], MOST_DATES)
        if not of_counts:
            found = means or largest or sums
        else:  # a sum beside a group that may be a mean is two answers
            found = sums | means if len(sums) == 1 and not sums & named else sums or largest
        return found.pop() if len(found) == 1 else None

    def overlap(self) -> Message | None:
        """A phrase such as "'confirmed' equals 'local' + 'imported'", if that nearly always holds."""
        cell, value = self.cell, np.nan_to_num(self.seen.value)
        shared = np.flatnonzero((np.bincount(cell) > 2) & (np.bincount(cell, value) > 0))
        if len(self.labels) < 3 or len(shared) < FEWEST_AGREEING:
            return None
        row = pd.Index(shared := shared[:: len(shared) // MOST_CELLS + 1]).get_indexer(cell)
        parts, taken = np.zeros((len(shared), len(self.labels))), row >= 0
        np.add.at(parts, (row[taken], self.group[taken]), value[taken])
        # Row j of the inverse is the regression of group j on the rest. The small ridge keeps an exact sum invertible.
        gram = parts.T @ parts
        inverse = np.linalg.inv(gram + np.diag(1e-9 * gram.diagonal() + 1e-9))
        for signs in np.rint(inverse / inverse.diagonal()[:, None]):
            if np.abs(signs).max() > 1 or np.count_nonzero(signs) < 3:
                continue
            sides = sorted((signs > 0, signs < 0), key=np.count_nonzero)
            one, other = (parts[:, side].sum(axis=1) for side in sides)
            counted = (one > 0) | (other > 0)
            if len(np.unique(one)) >= FEWEST_AGREEING and (one == other)[counted].mean() > NEARLY_ALWAYS:
                left, right = (Private(" + ".join(map(repr, self.labels[side]))) for side in sides)
                return Message("{left} equals {right}", left=left, right=right)
        return None

    def unlike(self) -> Message | None:
        """A phrase for labels that name different measures, such as `cases` and `deaths`, or several totals."""
        if len(totals := list(filter(TOTAL.fullmatch, self.labels))) > 1:
            return Message("{labels} look like totals", labels=quoted(totals))
        kinds = {label: kind for label in self.labels if (kind := measure(label))}
        different = len(set(kinds.values())) > 1
        return Message("{labels} are different measures", labels=quoted(kinds)) if different else None


def with_breakdowns(seen: Observations, cell: Indices) -> Observations:
    """Adds to the reading the rows that are totals of others, and refuses what would still count a case twice."""
    reading, source = seen.reading, seen.source
    if reading.layout == "cases" or np.bincount(cell).max() == 1:
        return seen
    if source.values.is_sample:
        _check_replicates(seen, cell)
        return seen
    kept, summed, totals = seen, [], []
    groups = [reading.group] if reading.group is not None and reading.adds_groups else []
    for column in profiles(seen.table, [*reading.spare, *groups]):
        if 1 < len(column.labels) <= MOST_GROUPS and (breakdown := Breakdown.by(column, kept, cell)).splits:
            summed += [column] if source.duplicates == "sum" or column.at in groups else []
            if (label := breakdown.total(source.holds_counts and not kind_doubt(seen)[0])) is not None:
                if column.at not in groups:
                    notify(_parts_left_out(breakdown, label).about(seen.table.name))
                totals.append((column.at, label))
                kept, cell = without_parts(kept, cell, column.at, label)
    if reading.origin is not None:
        summed.append(Profile(seen.table, reading.origin))
    elif (
        not summed
        and source.duplicates != "sum"
        and (kept.value == 1).all()
        and len(np.unique(np.bincount(cell)[cell])) > 2
    ):
        raise DataError.of(
            "{file} seems to have a row for each case; if so, set {key.rows:cases}", file=seen.table.name
        )
    for column in summed:
        if (breakdown := Breakdown.by(column, kept, cell)).splits:
            _check_sum(breakdown)
    return replace(seen, reading=replace(reading, totals=tuple(totals)))


def _parts_left_out(breakdown: Breakdown, label: str) -> Notice:
    name = breakdown.column.name
    places = Message("if they are places, set {key.territory:{name}}; if not, ", name=name)
    return Notice(
        "parts-of-totals",
        "the rows with {label!r} in {name!r} are totals, so their parts were not counted again; "
        "{places}set {key.filter} to choose rows yourself{apart}",
        apart=breakdown.advice_on_groups,
        label=Private(label),
        name=name,
        places=places if breakdown.may_be_places else "",
    )


def _check_replicates(seen: Observations, cell: Indices) -> None:
    """Refuses to average samples of one day that differ in a label, as they may be of different viruses or plants."""
    labels_first = sorted(profiles(seen.table, seen.reading.spare), key=lambda column: column.holds_numbers)
    for column in labels_first if seen.source.duplicates == "error" else ():
        breakdown = Breakdown.by(column, seen, cell)
        is_label = len(breakdown.labels) <= max(len(cell) / 4, 2)  # a column with more values is a measurement
        if is_label and breakdown.splits and not REPLICATE.search(column.key):
            message = Message(
                "{file}: samples of one territory and day differ in {name!r} ({labels}); choose the rows with "
                "{key.filter}, or name the column under {key.territory}; if they are replicates, set "
                "{key.duplicates:mean}",
                file=seen.table.name,
                name=column.name,
                labels=quoted(breakdown.labels),
            )
            raise which_rows(message, column.name, breakdown.labels, "samples")


def _check_sum(breakdown: Breakdown) -> None:
    seen, name = breakdown.seen, breakdown.column.name
    merging = Message("{file}: a sum would merge different places", file=seen.table.name)
    if question := shared_names(seen, [breakdown.column], merging):
        raise question
    about = {"file": seen.table.name, "name": name, "labels": quoted(breakdown.labels)}
    if why := breakdown.overlap():
        twice = (
            "{file}: a sum over {name!r} ({labels}) would count cases twice, because {why}; "
            "choose the rows with {key.filter}"
        )
        raise which_rows(Message(twice, why=why, **about), name, breakdown.labels)
    if why := breakdown.unlike():
        twice = "{file}: the sum over {name!r} ({labels}) may count cases twice: {why}; {key.filter} chooses rows"
        notify(Notice("sum-may-overlap", twice, why=why, **about))


def shared_names(seen: Observations, columns: Sequence[Profile], problem: Message) -> UndecidedError | None:
    """Asks for a longer key if one of these columns shows that different territories share a name."""
    if key := namesakes(seen.table, seen.reading.territory, columns):
        message = Message(
            "{problem}; territories of one name lie in more than one {wider!r} ({labels}); "
            "to keep them apart, {advice}",
            problem=problem,
            wider=key[0],
            labels=quoted(dict.fromkeys(texts(seen.table.column(key[0])[seen.row]))),
            advice=keyed_by(key),
        )
        question = "Some territories share a name. Which columns together tell them apart?"
        return UndecidedError(message, "territory", question, [key])
    return None


def namesakes(table: Table, territory: Sequence[int], others: Sequence[Profile]) -> list[str]:
    """Finds a column of wider areas which shows that some territories only share a name, and returns the longer key.

    Most names must lie in one wider area, and some in several.
    """
    for column in others:
        if not (territory and PLACE.search(column.key)):
            continue
        place = row_numbers(table, territory)
        first = first_rows(cell_numbers(place, column.cells))
        pairs = pd.DataFrame({"place": place[first], "wider": texts(table.cells[first, column.at])})
        pairs = pairs[(pairs.wider != "") & (texts(table.cells[first, territory[-1]]) != "")]
        if pairs.empty or pairs.wider.nunique() > pairs.place.nunique():
            continue
        shared = pairs.place.duplicated(keep=False) & pairs.wider.duplicated(keep=False)
        if shared.any() and (pairs.place.value_counts() == 1).mean() >= 0.5:
            return [table.header[at] for at in (column.at, *territory)]
    return []
