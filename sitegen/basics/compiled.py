"""How Numba compiles the loops of the model: on first use, with the result cached on disk."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

from sitegen.basics.compiled_cache import Cache

Function = TypeVar("Function", bound=Callable[..., object])


def _if_known(**options: bool) -> dict[str, bool]:
    """Numba does not promise these options. They change only speed, so those that it lacks are left out."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


# Compiled functions allocate nothing, so Numba need not count references to arrays (`_nrt`), which would be slow. With
# `fastmath`, fresh code would round otherwise than cached code, and a build would not be repeatable.
_PLAIN: dict[str, Any] = {"error_model": "numpy"}
_OPTIONS: dict[str, Any] = {**_PLAIN, **_if_known(_nrt=False, no_cfunc_wrapper=True)}
_INNER: dict[str, Any] = _if_known(forceinline=True, no_cpython_wrapper=True)


def compiled(function: Function, plain: bool = False) -> Function:
    """A `plain` function has only public options. It counts references, so what it calls may return a view."""
    options, folder = _PLAIN if plain else _OPTIONS, Path(inspect.getfile(function)).parent
    dispatcher = njit(**options)(function)
    # A Numba that no longer looks for its cache under this private name compiles anew in each process.
    dispatcher._cache = Cache(f"{function.__module__}.{function.__name__}", folder, f"{_digest(folder)} {options}")
    return cast(Function, dispatcher)


def inner(function: Function) -> Function:
    """For a function that only compiled ones call."""
    return cast(Function, njit(**_OPTIONS, **_INNER)(function))


@cache
def _digest(folder: Path) -> str:
    """A digest of this file and of all in the folder, from which a function may take inner functions and constants."""
    sources = (path.read_bytes() for path in (Path(__file__), *sorted(folder.glob("*.py"))))
    return hashlib.sha256(b"".join(sources)).hexdigest()
