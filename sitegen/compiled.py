"""How Numba compiles the loops of the model: on first use, with the result cached on disk."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., object])

# Compiled functions allocate nothing, so Numba need not count references to arrays (`_nrt`), which would be slow. With
# `fastmath`, fresh code would round otherwise than cached code, and a build would not be repeatable.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INNER: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True}


def compiled(function: Function) -> Function:
    # Numba's cache notices a change to a function's own file only, so its name is made to depend on the others.
    function.__qualname__ += f"_{_digest(Path(inspect.getfile(function)).parent)}"
    return cast(Function, njit(cache=True, **_OPTIONS)(function))


def inner(function: Function) -> Function:
    """For a function that only compiled ones call."""
    return cast(Function, njit(**_OPTIONS, **_INNER)(function))


@cache
def _digest(folder: Path) -> str:
    """A digest of this file, and of those in the folder that hold compiled code."""
    sources = (path.read_bytes() for path in (Path(__file__), *sorted(folder.glob("*.py"))))
    return hashlib.sha256(b"".join(text for text in sources if b"compiled" in text)).hexdigest()[:8]
