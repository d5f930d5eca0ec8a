"""`sitegen build`, `serve` and `init`."""

import contextlib
import functools
import http.server
import logging
from pathlib import Path
from typing import Any

import click

from sitegen.commands import as_of_option, cache_option, jobs_option, mirror_option, scheduler_option
from sitegen.errors import SitegenError

log = logging.getLogger("sitegen")
FOLDER = click.Path(file_okay=False, path_type=Path)
PAGES_BYTES = 1_000_000_000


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
@as_of_option("Use only what was known on this date.")
@click.option("--strict", is_flag=True, help="Exit with status 1 if an atlas could not be brought up to date.")
@click.option(
    "--accept", multiple=True, metavar="ID", help="Take this atlas's new files although they hold less. Repeatable."
)
@click.option("--archive", type=FOLDER, help="Add the estimates to the archive in this folder, and show revisions.")
@click.option("--url", help="The site's public address, if the configuration has none.")
@jobs_option
@scheduler_option
def build(config: Path | None, strict: bool, **options: Any) -> None:
    """Download, estimate and write the site."""
    from sitegen.build import Options, build
    from sitegen.files import visible_files

    default = Path("sitegen.toml")
    atlases = build(Options(config=config or (default if default.exists() else None), **options))
    log.info("the site is in %s", options["out"])
    if (size := sum(path.stat().st_size for path in visible_files(options["out"]).values())) > PAGES_BYTES:
        log.warning("it takes %.2f GB, more than GitHub Pages publishes", size / 1e9)
    if strict and (failed := [name for name, entry in atlases.items() if entry.failed]):
        raise SitegenError(f"--strict: could not bring up to date: {', '.join(failed)}")


@click.command()
@click.option("--out", type=FOLDER, default="site", show_default=True, help="The folder of the site.")
@click.option("--port", type=click.IntRange(0, 65535), default=8000, show_default=True)
def serve(out: Path, port: int) -> None:
    """Preview the site, on this machine only."""
    if not (out / "index.html").is_file():
        raise SitegenError(f"there is no site in {out}: run `sitegen build` first")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=str(out))
    try:
        server = http.server.ThreadingHTTPServer(("127.0.0.1", port), handler)
    except OSError as error:
        raise SitegenError(f"cannot listen on port {port} ({error.strerror}): choose another --port") from None
    with server, contextlib.suppress(KeyboardInterrupt):
        log.info("serving %s at http://127.0.0.1:%d/ until Ctrl-C", out, server.server_port)
        server.serve_forever()


@click.command()
@click.argument("folder", type=FOLDER, default=".")
def init(folder: Path) -> None:
    """Start a site of your own: a configuration, an example and the daily workflow."""
    from sitegen.starter import write_starter

    log.info("wrote %s", ", ".join(write_starter(folder)))
    log.info("next%s: `sitegen build`, then `sitegen serve`", "" if folder == Path() else f", in {folder}")
