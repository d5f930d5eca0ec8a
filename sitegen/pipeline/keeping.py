"""The pages of an atlas that is not drawn again, which the new site takes over from the previous one."""

from dataclasses import replace

from sitegen.data.fetch.cache import digest
from sitegen.operations.manifest import Entry
from sitegen.operations.output import Draft
from sitegen.publish.pages.notices import Notices
from sitegen.publish.theme import Theme

FOR_THE_FRONT = ("summary.json", "thumbnail.png", "map.png")  # what the site's own pages use of an atlas


def keep(name: str, site: Theme, draft: Draft) -> None:
    """In a language that the site has gained since, its addresses lead to the pages of the first language."""
    for edition in site.editions:
        if (draft.out / edition.folder / name).is_dir():
            for folder in _folders(name):
                draft.keep(edition.folder + folder)
        else:
            files = {path: edition.render("stand-in.html", path=path) for path in _pages(name, "", draft)}
            files |= {f"{name}/{each}": draft.read(f"{name}/{each}") for each in FOR_THE_FRONT}
            draft.write(edition.placed(files))


def with_notices(name: str, entry: Entry, notices: Notices | None, site: Theme, draft: Draft) -> Entry:
    """Renews the notices and the logo in the pages that were kept."""
    if notices is None:
        return entry
    key = digest(*(text.decode() for text in notices.texts.values()), site.logo)[:16]
    if key != entry.notices_key:
        for path in [path for language in notices.texts for path in _pages(name, language, draft)]:
            draft.write(notices.set_into({path: site.with_logo(path, draft.read(path))}))
    return replace(entry, notices_key=key)


def _folders(name: str) -> tuple[str, str]:
    return name, f"data/{name}"


def _pages(name: str, language: str, draft: Draft) -> list[str]:
    own, data = (draft.folder / language / folder for folder in _folders(name))
    return [page.relative_to(draft.folder).as_posix() for page in (*own.rglob("*.html"), *data.glob("index.html"))]
