"""What a worker process has loaded before its first job."""

import gc

import sitegen.pipeline.atlas_build  # noqa: F401
from sitegen.compiled import compiled
from sitegen.publish import theme


@compiled
def _nothing() -> None:
    """Numba loads most of itself when the first compiled function is called."""


_nothing()
theme.load_templates()
gc.freeze()  # none of this becomes garbage, and looking through it would copy the memory that workers share
