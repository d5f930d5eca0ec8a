"""`sitegen build`, `serve`, `init`, `totals` and `language`."""

import contextlib
import functools
import http.server
import logging
import os
import sys
from pathlib import Path
from typing import Any

import click

from sitegen.basics.privacy import is_unattended
from sitegen.commands import as_of_option, cache_option, jobs_option, mirror_option, scheduler_option
from sitegen.commands.options import keys_of, with_flags
from sitegen.errors import SitegenError
from sitegen.model import studies
from sitegen.pipeline.startup import loading_modules
from sitegen.pipeline.workers import prepare_workers

log = logging.getLogger("sitegen")
FOLDER = click.Path(file_okay=False, path_type=Path)
FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
PAGES_BYTES = 1_000_000_000
TEXT_TYPES = {".csv": "text/csv", ".md": "text/markdown"}  # systems differ on these


@click.command()
@click.option(
    "--config",
    type=click.Path(path_type=Path),
    help="[default: sitegen.toml if there is one, or else the built-in atlases]",
)
@click.option("--out", type=FOLDER, default="site", show_default=True, help="The folder of the site.")
@click.option("--atlas", multiple=True, metavar="ID", help="Build only this atlas, and keep the others. Repeatable.")
@mirror_option
@cache_option
@as_of_option("End the counts on this date; as they stood then, if the source keeps its releases.")
@click.option("--strict", is_flag=True, help="Exit with status 1 if an atlas could not be brought up to date.")
@click.option(
    "--accept", multiple=True, metavar="ID", help="Take this atlas's new files although they hold less. Repeatable."
)
@click.option("--archive", type=FOLDER, help="Add the estimates to the archive in this folder, and show revisions.")
@click.option("--url", help="The site's public address, if the configuration has none.")
@click.option("-v", "--verbose", is_flag=True, help="Print every note on every atlas, as build.json keeps them.")
@jobs_option
@scheduler_option
def build(config: Path | None, strict: bool, verbose: bool, **options: Any) -> None:
    """Download, estimate and write the site."""
    prepare_workers(options["jobs"], options["scheduler"])
    with loading_modules():
        from sitegen.basics.files import size_of
        from sitegen.pipeline.build import Options, build
        from sitegen.starter.questions import check_answered
        from sitegen.starter.totals import check_current

    if verbose:
        log.setLevel(logging.DEBUG)
    default = Path("sitegen.toml")
    publishing = strict or options["archive"] is not None
    check_current((config or default).parent, publishing)
    check_answered(config or default, publishing)
    atlases = build(Options(config=config or (default if default.exists() else None), **options))
    log.info("the site is in %s", options["out"])
    if (size := size_of(options["out"])) > PAGES_BYTES:
        log.warning("it takes %.2f GB, more than GitHub Pages publishes: set `gzip` on its largest atlas", size / 1e9)
    if strict and (failed := [name for name, entry in atlases.items() if entry.failed]):
        raise SitegenError(f"--strict: could not bring up to date: {', '.join(failed)}")


class SiteHandler(http.server.SimpleHTTPRequestHandler):
    """Names the encoding of text files, which a browser would otherwise take for its language's old code page."""

    def guess_type(self, path: str | os.PathLike[str]) -> str:
        kind = TEXT_TYPES.get(Path(path).suffix) or super().guess_type(path)
        return f"{kind}; charset=utf-8" if kind.startswith("text/") else kind


@click.command()
@click.option("--out", type=FOLDER, default="site", show_default=True, help="The folder of the site.")
@click.option("--port", type=click.IntRange(0, 65535), default=8000, show_default=True)
def serve(out: Path, port: int) -> None:
    """Preview the site, on this machine only."""
    if not (out / "index.html").is_file():
        raise SitegenError(f"there is no site in {out}: run `sitegen build` first")
    handler = functools.partial(SiteHandler, directory=str(out))
    try:
        server = http.server.ThreadingHTTPServer(("127.0.0.1", port), handler)
    except OSError as error:
        raise SitegenError(f"cannot listen on port {port} ({error.strerror}): choose another --port") from None
    with server, contextlib.suppress(KeyboardInterrupt):
        log.info("serving %s at http://127.0.0.1:%d/ until Ctrl-C", out, server.server_port)
        server.serve_forever()


@click.command(cls=with_flags(for_init=True))
@click.argument("folder", type=FOLDER, default=".")
@click.option("--from", "counts", type=FILE, help="Your counts or line list.  [default: a simulated example]")
@click.option("--boundaries", type=FILE, help="The shapes of its territories.")
@click.option("--serial-interval", type=click.Choice(studies.NAMES, case_sensitive=False), help="Its disease.")
@click.option(
    "--ask/--no-ask",
    default=None,
    help="Ask what the files cannot show.  [default: on a terminal, unless a flag gives an answer]",
)
def init(
    folder: Path,
    counts: Path | None,
    boundaries: Path | None,
    serial_interval: str | None,
    ask: bool | None,
    **flags: Any,
) -> None:
    """Start a site of your own: a configuration for your files or an example, and the daily workflow."""
    from sitegen.config import Atlas, Counts
    from sitegen.starter.example import example_files
    from sitegen.starter.folder import check_free, write_folder
    from sitegen.starter.interview import interview
    from sitegen.starter.own_files import Answers, start_from

    stated, of_atlas = keys_of(Counts, flags), keys_of(Atlas, flags)
    lag, signals = tuple(of_atlas.get("infection_delay", ())) or None, of_atlas.get("signals", {})
    library = of_atlas.get("library", {})
    answered = bool(serial_interval or stated or lag or signals or library)
    if ask and answered:
        raise SitegenError("--ask goes with no flags but --from and --boundaries")
    answers = counts and Answers(counts, boundaries, serial_interval, stated, {}, lag, signals, library)
    if ask or (ask is None and not answered and _on_a_terminal()):
        check_free(folder, ["sitegen.toml"])
        answers = interview(counts, boundaries)
    if answers:
        written, questions = start_from(folder, answers)
    elif boundaries or answered:
        raise SitegenError("--boundaries, --serial-interval and the other options go with --from FILE")
    else:
        written, questions = write_folder(folder, example_files()), []
    log.info("wrote %s", ", ".join(written))
    if questions:
        log.info("to answer, under QUESTION in %s:", " or ".join(name for name in written if name.endswith(".toml")))
    for question in questions:
        log.info("  %s: %s", question.key, question.text)
    log.info("next%s: `sitegen build`, then `sitegen serve`", "" if folder == Path() else f", in {folder}")


def _on_a_terminal() -> bool:
    return all(stream and stream.isatty() for stream in (sys.stdin, sys.stderr)) and not is_unattended()


@click.command()
@click.argument("file", type=FILE, required=False)
@click.option(
    "--confirm", multiple=True, metavar="NAME", help="A territory that may be published, or * for all. Repeatable."
)
def totals(file: Path | None, confirm: tuple[str, ...]) -> None:
    """Renew the totals of a file that stays out of git: FILE, or the one given to `init`."""
    from sitegen.starter.totals import renew

    renew(Path(), file, confirm)


@click.command()
@click.argument("code")
@click.option("--folder", type=FOLDER, default=".", help="The folder of the site's configuration.  [default: this one]")
def language(code: str, folder: Path) -> None:
    """Start languages/CODE.po for a translator, or add this release's messages to it."""
    from sitegen.publish.languages import catalogues

    path = catalogues.update(code, folder)
    log.info("%s: %s left to translate", path, len(catalogues.untranslated(catalogues.load(code, folder))))
