"""Runs a compiled function on all lanes at once, or on one after another if this Numba cannot compile it so."""

from collections.abc import Callable
from functools import wraps
from typing import Concatenate, ParamSpec

from numba import config

from sitegen.basics.compiled import compiled
from sitegen.model.renewal.lanes import LANES, Lane

Arguments = ParamSpec("Arguments")

# A private part that has gone or changed can raise any error, either on import or when a function is compiled.
try:
    import sitegen.model.renewal.vectors  # noqa: F401
except Exception:
    at_once = False
else:
    at_once = not config.DISABLE_JIT  # type: ignore[attr-defined]


def side_by_side(function: Callable[Concatenate[Lane, Arguments], None]) -> Callable[Arguments, None]:
    """Compiles a function whose first argument is the lane to give to `in_lanes`. Its callers leave that one out."""
    in_all_lanes, in_one_lane = compiled(function), compiled(function, plain=True)

    @wraps(function)
    def run(*arguments: Arguments.args, **named: Arguments.kwargs) -> None:
        global at_once
        if at_once:
            try:
                return in_all_lanes(None, *arguments, **named)
            except Exception:  # from the compiler, so nothing is written yet. An error of our own comes again below.
                at_once = False
        for lane in range(LANES):
            in_one_lane(lane, *arguments, **named)
        return None

    return run
