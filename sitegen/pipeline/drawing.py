"""The last stages: an atlas's results become a view, the workers draw its files, and those are written.

Each of the first two starts by releasing the memory of the stage before, whose input is gone by then. A large atlas
should not hold its results as well as its view while its pages are drawn.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

from sitegen.basics.arrays import Floats
from sitegen.model.levels import Levels
from sitegen.pipeline.estimating import Estimated
from sitegen.pipeline.outcome import Outcome, Pages, stage
from sitegen.pipeline.workers import release_memory
from sitegen.publish import atlas as atlas_files
from sitegen.publish.downloads import data_files
from sitegen.publish.maps import fonts, images
from sitegen.publish.maps.annotated import atlas_layouts
from sitegen.publish.pages.notices import Notices
from sitegen.publish.view import View
from sitegen.publish.viewing import view_of
from sitegen.records.dataset import Dataset, TrackRecord


@dataclass(frozen=True)
class Presented:
    outcome: Outcome
    dataset: Dataset
    view: View
    variants: dict[str, Floats]
    signal_levels: list[Levels]
    record: TrackRecord | None


@stage
def present(estimated: Estimated) -> Presented:
    release_memory()
    outcome, dataset, results, plan = estimated.outcome, estimated.dataset, estimated.results, estimated.outcome.plan
    atlas = plan.atlas.model_copy(update={"ended": plan.is_archive(str(dataset.dates[-1]))})
    view = view_of(plan.run.theme, atlas, dataset, results)
    if plan.rounds and outcome.entry.forecast["shown"]:
        outcome = outcome.recording(plan.rounds.record(dataset, view.forecast, plan.run.built))
    return Presented(outcome, dataset, view, results.variants, results.signal_levels, results.record)


@stage
def draw(presented: Presented) -> Outcome:
    """Hands the pages and images to the workers, and writes the small files that the site's own pages need."""
    release_memory()
    outcome, dataset, view, plan = presented.outcome, presented.dataset, presented.view, presented.outcome.plan
    run, theme, key = plan.run, plan.run.theme, outcome.entry.estimates_key
    earlier = [run.archive.record(plan.atlas.id, row) for row in plan.earlier(key) if run.archive]
    layouts = atlas_layouts(view, dataset)
    texts = view.in_each_language(lambda each: images.texts(each, layouts[each.heading.site.rank]))
    letters = fonts.lacking(chain(*texts))
    lettering = fonts.choose(letters, run.font)
    jobs = [
        partial(theme.language.run, job)
        for job in atlas_files.jobs(view, presented.variants, layouts, earlier, lettering, presented.record)
    ]
    tables = [data_files.territory_path(view.heading, place) for place in view.places]
    pages = Pages(run.workers.start(jobs, f"{plan.atlas.id}: pages"), tables)
    inputs = key.partition("-")[0]
    overview = partial(atlas_files.overview_files, view, dataset, presented.signal_levels, earlier, inputs)
    run.draft.write(theme.language.run(overview))
    outcome = outcome.noting(letters=letters, pages_key=plan.pages_key(key, str(dataset.dates[-1]), letters))
    return replace(outcome.saying("images", lettering.notices), pages=pages)


def write(outcome: Outcome, notices: Notices) -> None:
    """Waits for the files that are being drawn, and writes them with the `notices` in their pages."""
    assert outcome.pages
    atlas, draft = outcome.plan.atlas, outcome.plan.run.draft
    drawn, signals = outcome.pages.files, data_files.signals_path(atlas)

    def parts_of_signals() -> Iterator[bytes]:
        for files in drawn:
            yield files.pop(signals, b"")
            draft.write(files | notices.set_into(files))

    draft.write_pieces(signals, data_files.signals(atlas, parts_of_signals()))
    history = data_files.history(atlas, map(draft.read, outcome.pages.tables))
    draft.write_pieces(data_files.history_path(atlas), history)
