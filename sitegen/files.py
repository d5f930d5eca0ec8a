"""Writing that a crash or a second build cannot leave half done."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock

log = logging.getLogger("sitegen")


def write_atomically(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f".{path.name}.unfinished")
    unfinished.write_bytes(content)
    unfinished.replace(path)


@contextmanager
def locked(path: Path, what: str) -> Iterator[None]:
    """Waits for its turn. The system frees the lock of a process that is killed."""
    path.parent.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(path)
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        log.info("waiting for another build that is using %s", what)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def visible_files(folder: Path) -> dict[str, Path]:
    """By relative path, in order. Names that start with a dot, and all below them, are left out."""
    found = {path.relative_to(folder).as_posix(): path for path in sorted(folder.rglob("*")) if path.is_file()}
    return {name: path for name, path in found.items() if "/." not in f"/{name}"}
