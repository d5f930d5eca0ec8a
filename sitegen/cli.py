"""The `sitegen` command. Results go to standard output, and messages and progress to standard error."""

import logging
import os
import sys
from typing import Any

import click

from sitegen import __version__
from sitegen.basics import privacy
from sitegen.basics.notices import PUBLIC, Audience, addressing, worded
from sitegen.commands import backtest, evaluate, site, tables, workflow
from sitegen.errors import SitegenError


def audience(context: click.Context | None) -> Audience:
    """The terminal sees the flags of the command that was run, and the cells of a file unless its log may be public."""
    if context is None:
        return PUBLIC
    command = main.commands.get(context.find_root().invoked_subcommand or "", main)
    options = (each for each in command.params if isinstance(each, click.Option))
    # The log of a build is often kept, so it must also go straight to a terminal.
    is_own = not privacy.is_unattended() and (command is not site.build or sys.stderr.isatty())
    return Audience(is_own, {str(each.name): each.opts[-1] for each in options})


class Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        with addressing(audience(click.get_current_context(silent=True))):
            message = record.getMessage()
        click.echo(f"warning: {message}" if record.levelno >= logging.WARNING else message, err=True)


class Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        """A user's mistake, or the disk's, is a message and never a traceback."""
        try:
            with addressing(Audience(sees_cells=not privacy.is_unattended())):
                return super().invoke(ctx)
        except SitegenError as error:
            raise click.ClickException(worded(error, audience(ctx))) from None
        except BrokenPipeError:  # as under `| head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return None
        except OSError as error:
            raise click.ClickException(
                f"{error.strerror or error}{f': {error.filename}' if error.filename else ''}"
            ) from None


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="rt-atlas")
def main() -> None:
    """Estimate the reproduction number R in space and time, and publish it as a static site."""
    log = logging.getLogger("sitegen")
    log.handlers, log.propagate = [Messages()], False
    log.setLevel(logging.INFO)


for command in (
    site.build,
    site.serve,
    site.init,
    site.totals,
    site.language,
    tables.estimate,
    tables.forecast,
    tables.season,
    tables.draws,
    backtest.backtest,
    evaluate.evaluate,
    evaluate.evaluation_inputs,
    workflow.workflow,
):
    main.add_command(command)
