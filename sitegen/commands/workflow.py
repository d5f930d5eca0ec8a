"""`sitegen workflow`: the steps of the daily workflow, as commands that also run on any machine."""

import logging
from pathlib import Path

import click

from sitegen.errors import OutputError

log = logging.getLogger("sitegen")
FOLDER = click.Path(file_okay=False, path_type=Path)

archive_option = click.option("--archive", type=FOLDER, default="archive", show_default=True)
remote_option = click.option("--remote", default="origin", show_default=True)
branch_option = click.option("--branch", default="archive", show_default=True)


@click.group()
def workflow() -> None:
    """The steps of the daily workflow around `sitegen build`."""


@workflow.command()
@archive_option
@remote_option
@branch_option
def fetch_archive(archive: Path, remote: str, branch: str) -> None:
    """Bring the archive from its branch into a folder."""
    from sitegen.operations import archive_branch

    archive_branch.fetch(archive, remote, branch)


@workflow.command()
@archive_option
@remote_option
@branch_option
def push_archive(archive: Path, remote: str, branch: str) -> None:
    """Add what is new in the archive to its branch. Sets the output `commit`."""
    from sitegen.operations import archive_branch, github

    commit = archive_branch.push(archive, remote, branch)
    github.set_outputs(commit=commit)
    log.info("the branch %s is at %s", branch, commit)


@workflow.command()
@click.option("--out", type=FOLDER, default="site", show_default=True)
def report(out: Path) -> None:
    """Print a summary of the build. Sets the outputs `deploy`, `healthy`, `built` and `stamp`."""
    from sitegen.operations import github
    from sitegen.operations.manifest import Manifest

    site = Manifest.read(out)
    if site is None:
        raise OutputError(f"there is no site in {out}: run `sitegen build` first")
    click.echo(github.summary(site).encode())
    deploy, healthy = (str(check(site)).lower() for check in (github.worth_deploying, github.healthy))
    github.set_outputs(deploy=deploy, healthy=healthy, built=site.built, stamp=site.stamp)


@workflow.command()
@click.option("--url", required=True, help="The address of the live site.")
@click.option("--stamp", required=True, help="From the build.json that was deployed.")
@click.option("--built", required=True, help="Likewise.")
@click.option(
    "--wait", type=click.FloatRange(min=0), default=180, show_default=True, envvar="SITEGEN_WAIT", help="Seconds."
)
@click.option(
    "--artifact-id", type=int, help="If the site stays old, deploy this artifact again and wait four times as long."
)
@click.option("--commit", help="The new commit under which to do so.")
@archive_option
def verify(
    url: str, stamp: str, built: str, wait: float, artifact_id: int | None, commit: str | None, archive: Path
) -> None:
    """Check that the live site serves a build, and note that in the archive."""
    from sitegen.operations import github
    from sitegen.operations.archive import Archive

    try:
        github.wait_until_live(url, stamp, wait)
    except OutputError as error:
        if artifact_id is None or commit is None:
            raise
        log.warning("%s; deploying again under commit %s", error, commit)
        github.redeploy(artifact_id, commit)
        github.wait_until_live(url, stamp, 4 * wait)
    Archive(archive).confirm(built, stamp)
    log.info("%s serves build %s", url, stamp)
