"""What a worker process has loaded before its first job."""

from sitegen.pipeline.startup import loading_modules


def _nothing() -> None:
    """Numba loads most of itself when the first compiled function is called."""


with loading_modules():
    import sitegen.pipeline.drawing  # noqa: F401
    from sitegen.basics.compiled import compiled
    from sitegen.publish import theme

    compiled(_nothing)()
    theme.load_templates()
