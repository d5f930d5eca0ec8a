"""What has become of an atlas so far. Each stage of the build returns a new `Outcome`, alone or within its result."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, NamedTuple, TypeVar

from sitegen.basics.notices import PUBLIC, Message, Notice, joined, worded
from sitegen.errors import ConvergenceError, NothingYetError, RefusedError, SitegenError, SourceError
from sitegen.operations.manifest import ON_THE_FILES, Cause, Entry, Stage, Status
from sitegen.pipeline.exposure import publishable
from sitegen.pipeline.plan import Plan
from sitegen.publish.view import Files
from sitegen.records.notices import message_of, public_fields

Given = TypeVar("Given")
Made = TypeVar("Made")
CAUSES: dict[type[SitegenError], Cause] = {
    SourceError: "not_downloaded",
    RefusedError: "refused",
    NothingYetError: "nothing_yet",
    ConvergenceError: "not_converged",
}


class Problem(NamedTuple):
    """Why an atlas is not up to date."""

    cause: Cause
    message: object  # what may be published of it


class Pages(NamedTuple):
    """The files that the workers are drawing."""

    files: Iterator[Files]
    tables: list[str]  # the paths of the territories' tables, from which the whole history is joined


@dataclass(frozen=True)
class Outcome:
    plan: Plan
    entry: Entry  # it holds only what the public may see
    problems: tuple[Problem, ...] = ()
    mistake: object = None  # the whole message of an error that stopped it, unless that was a failed download
    notices: tuple[Notice, ...] = ()  # the entry's warnings before they were worded, if this build gave them
    unpublished: tuple[Notice, ...] = ()  # for the log alone
    records: Mapping[str, bytes] = field(default_factory=dict)  # files to add to the archive
    pages: Pages | None = None  # None if it keeps its previous pages, or has none

    def noting(self, **parts: Any) -> "Outcome":
        return replace(self, entry=replace(self.entry, **parts))

    def recording(self, records: Mapping[str, bytes]) -> "Outcome":
        return replace(self, records={**self.records, **records})

    def saying(self, stage: Stage, notices: Iterable[Notice]) -> "Outcome":
        said = tuple(notices)
        records = [{"code": each.code, "stage": stage, "fields": public_fields(each)} for each in said]
        return replace(self, notices=self.notices + said).noting(
            warnings=[*self.entry.warnings, *(worded(each, PUBLIC) for each in said)],
            warnings_on_sources=self.entry.warnings_on_sources + len(said) * (stage in ON_THE_FILES),
            notices=[*self.entry.notices, *records],
        )

    def failed(self, error: SitegenError) -> "Outcome":
        """The atlas keeps its previous pages, unless the archive shows that newer data were published."""
        old, entry = self.plan.previous, self.plan.blank
        alike = old and old.as_of == entry.as_of and old.suppresses_as(self.plan.atlas)
        if old and alike and old.extent and old.extent["last_date"] >= self.plan.published:
            entry = old
        problem = Problem(cause_of(error), publishable(error, self.plan.atlas))
        mistake = None if isinstance(error, SourceError) else message_of(error)
        return replace(self, entry=entry, problems=(problem,), mistake=mistake, notices=())

    @property
    def problem(self) -> Message:
        return joined([each.message for each in self.problems], "; ")

    @property
    def concluded(self) -> Entry:
        """Its entry in build.json."""
        cause = self.problems[-1].cause if self.problems else ""
        status: Status = "fallback" if cause else "ok"
        if not self.entry.extent:
            status = "nothing_yet" if cause == "nothing_yet" else "unavailable"
        return replace(self.entry, status=status, problem=worded(self.problem, PUBLIC), cause=cause)


def cause_of(error: SitegenError) -> Cause:
    return next((cause for kind, cause in CAUSES.items() if isinstance(error, kind)), "not_read")


def stage(step: Callable[[Given], Made]) -> Callable[[Given | Outcome], Made | Outcome]:
    """Lets a bare `Outcome` pass the step: that atlas is unchanged or has failed, and needs no more work."""

    @wraps(step)
    def unless_settled(given: Given | Outcome) -> Made | Outcome:
        return given if isinstance(given, Outcome) else step(given)

    return unless_settled
