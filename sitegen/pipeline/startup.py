"""Keeps the garbage collector away from modules, which never become garbage."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def loading_modules() -> Iterator[None]:
    """Pauses the collector, whose passes take a quarter of the time of our imports, and then hides what was loaded.

    A later pass over those objects would also copy the memory that forked workers share. This is done once in a
    process, so that a program that builds many sites does not keep the garbage of each.
    """
    if gc.get_freeze_count() or not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
        gc.freeze()
    finally:
        gc.enable()
