"""Independent jobs, run in this process, in a pool or on a Dask cluster: one code path for the three."""

import ctypes
import multiprocessing
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from multiprocessing.context import BaseContext
from typing import TypeVar

import threadpoolctl
from tqdm import tqdm

from sitegen.errors import ConfigError, SitegenError

Result = TypeVar("Result")
LONG_JOB = 3  # seconds; a shorter job frees little memory, and the next one would have to ask for it again
MOST_ON_WINDOWS = 61  # workers; Python refuses a larger pool there


class Workers:
    def __init__(self, executor: Executor | None = None) -> None:
        self.executor = executor

    def start(self, jobs: Iterable[Callable[[], Result]], label: str) -> Iterator[Result]:
        """Hands the jobs out now. Their results come in order, with a progress bar on a terminal."""
        waiting: deque[Callable[[], Result]] = deque(
            self.executor.submit(_run_in_worker, job).result if self.executor else _later(job) for job in jobs
        )

        def results() -> Iterator[Result]:
            for _ in tqdm(range(len(waiting)), desc=label, leave=False, disable=None, delay=0.5):
                yield waiting.popleft()()

        return results()


def _later(job: Callable[[], Result]) -> Callable[[], Result]:
    return lambda: run(job)


@cache
def _blas() -> threadpoolctl.ThreadpoolController:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)

    return threadpoolctl.ThreadpoolController()


@cache
def _keep_freed_memory() -> None:
    """glibc hands freed arrays back to the system and faults their pages in again, which takes a quarter of a solve.

    It stops doing so for blocks smaller than the largest that it has seen freed, up to 32 MiB: see mallopt(3).
    """
    bytes(31 * 2**20)


def release_memory() -> None:
    """Has glibc return freed memory to the system. After a large atlas, it would otherwise keep a gigabyte."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _run_in_worker(job: Callable[[], Result]) -> Result:
    start, result = time.monotonic(), run(job)
    if time.monotonic() - start > LONG_JOB:
        release_memory()
    return result


def run(job: Callable[[], Result]) -> Result:
    """Runs the job with one BLAS thread: more would compete with the other workers, and change the last digits."""
    _keep_freed_memory()
    with _blas().limit(limits=1):
        return job()


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def open_workers(jobs: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    count = jobs or min(available_cores(), 8)
    if scheduler:
        with _cluster(scheduler) as executor:
            yield Workers(executor)
    elif count == 1:
        yield Workers()
    else:
        count = min(count, MOST_ON_WINDOWS) if sys.platform == "win32" else count
        pool = ProcessPoolExecutor(count, _context(), initializer=_die_with_parent)
        try:
            yield Workers(pool)
        except BrokenExecutor:
            raise SitegenError("a worker process died, perhaps for lack of memory: try fewer --jobs") from None
        finally:
            pool.shutdown(cancel_futures=True)


def prepare_workers(jobs: int | None, scheduler: str | None) -> None:
    """Lets the workers' modules load in the background, while this process loads its own."""
    if not scheduler and (jobs or available_cores()) > 1:
        _context()


def _context() -> BaseContext:
    """On Linux, workers are forked from one server, so they load the modules once and share that memory."""
    if sys.platform == "linux":
        with suppress(OSError):  # its socket may be forbidden, or the temporary folder's path too long for one
            _start_server()
            return multiprocessing.get_context("forkserver")
    return multiprocessing.get_context("spawn")


def _start_server() -> None:
    """It is given this process's import path, since it would otherwise import from the user's folder first."""
    from multiprocessing import forkserver

    before = dict(os.environ)
    os.environ.update(PYTHONSAFEPATH="1", PYTHONPATH=os.pathsep.join(map(os.path.abspath, sys.path)))
    try:
        forkserver.set_forkserver_preload(["sitegen.pipeline.preloaded"])
        forkserver.ensure_running()
    finally:
        os.environ.clear()
        os.environ.update(before)


def _die_with_parent() -> None:
    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    """Dask runs the jobs of a lost worker again elsewhere. Jobs carry their inputs, so no disk is shared."""
    from sitegen.operations.manifest import source_key

    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ConfigError(
            '--scheduler needs Dask: install rt-atlas with its extra, as in pip install ".[dask]"'
        ) from None
    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConfigError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        if set(client.run(source_key, on_error="return").values()) - {source_key()}:
            raise ConfigError("every Dask worker needs the same release of rt-atlas as this machine")
        try:
            yield client.get_executor(pure=False)
        except KilledWorker as error:
            raise SitegenError(f"a job kept killing its Dask worker, perhaps for lack of memory: {error}") from None
