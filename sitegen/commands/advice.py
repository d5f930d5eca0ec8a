"""Fits a message's advice to the command that shows it: `estimate` takes flags, and `build` takes keys."""

import re

import click

from sitegen.basics.wording import FLAG


def for_this_command(message: str) -> str:
    """Without the flags that the command lacks, and with the flag of each key that it has one for."""
    context = click.get_current_context(silent=True)
    if context and context.invoked_subcommand and isinstance(context.command, click.Group):
        command = context.command.commands.get(context.invoked_subcommand)
    else:
        command = context.command if context else None
    options = [each for each in command.params if isinstance(each, click.Option)] if command else []
    flags = {flag for option in options for flag in option.opts}
    message = FLAG.sub(lambda found: found[0] if found[1] in flags else "", message)
    for option in (
        options if command and command.name in ("estimate", "forecast") and "--signals" not in message else ()
    ):
        key = option.name
        if not any(re.search(rf"{flag}(?![\w-])", message) for flag in option.opts):
            mention = rf"""`{key}`|`?\b{key} = ("[^"]*"|\[[^]]*\]|\w+)`?"""
            message = re.sub(mention, rf"\g<0> ({option.opts[-1]})", message, count=1)
    return message
