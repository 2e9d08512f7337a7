"""Chunked work through joblib, and its progress."""

import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache, partial
from itertools import count
from typing import Any, Literal, TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from sklearn import config_context, get_config
from threadpoolctl import ThreadpoolController

from skgeouq._utils import Array, holding, is_muted, muted

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")
Listener = Callable[[int, int], None]

_THREADS_PAY_FROM = 1_000  # Rows of a matrix; below this, BLAS's threads cost more than they gain.
_PROCESSES_PAY_FROM = 4.0  # Seconds of work; each process must import the libraries first.
_PLAIN_LINES = 10  # A job without tqdm reports each tenth.
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def report_progress(listener: Listener | None) -> AbstractContextManager[None]:
    """Call ``listener(done, total)`` as chunks finish, perhaps from a worker thread."""
    return holding(_listener, listener)


@contextmanager
def progress_bar(label: str, verbose: bool | int = True) -> Iterator[None]:
    """Show on standard error how far the :func:`map_chunks` and :func:`tracked` jobs inside are.

    It draws a bar if tqdm is installed, and prints plain lines if not. Without ``verbose`` it
    does nothing, so the jobs still report to a bar further out.
    """
    if not verbose:
        yield
        return
    try:
        from tqdm import tqdm
    except ImportError:
        print(f"{label}...", file=sys.stderr)
        with report_progress(partial(_print_progress, label)):
            yield
        return
    with (
        tqdm(desc=label, bar_format="{desc}...", leave=False, file=sys.stderr) as bar,
        report_progress(partial(_advance, bar)),
    ):
        yield


def _print_progress(label: str, done: int, total: int) -> None:
    if _PLAIN_LINES * done // total > _PLAIN_LINES * (done - 1) // total:
        print(f"{label}: {done / total:.0%}", file=sys.stderr)


def _advance(bar: Any, done: int, total: int) -> None:
    with bar.get_lock():
        bar.bar_format = "{l_bar}{bar}| {elapsed}<{remaining}"
        if done == 1:  # One bar can show several jobs in turn.
            bar.reset(total)
        bar.total = total
        bar.update(max(done - bar.n, 0))


class _Progress:
    """Counts the chunks of this process; a copy sent to another process is silent."""

    def __init__(self, total: int = 0) -> None:
        self.total, self.done = total, count(1)
        self.listener = _listener.get() if total > 1 else None

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Progress, ()

    def hush(self) -> AbstractContextManager[None]:
        """Jobs nested in a counted chunk are part of that chunk."""
        return report_progress(None) if self.listener else nullcontext()

    def step(self) -> None:
        if self.listener:
            self.listener(next(self.done), self.total)

    def finish(self) -> None:
        """Report the chunks that other processes did."""
        if self.listener and next(self.done) <= self.total:
            self.listener(self.total, self.total)


def tracked(results: Iterable[Result], total: int) -> Iterator[Result]:
    """Pass on the ``total`` results of a lazy loop, counting each as one step of progress."""
    progress, remaining = _Progress(total), iter(results)
    while True:
        with progress.hush():
            try:
                result = next(remaining)
            except StopIteration:
                return
        progress.step()
        yield result


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  The controller sees only libraries that are loaded.

    return ThreadpoolController()


class _SharedBlasLimit:
    """BLAS's thread count belongs to the process: the first in sets it, the last out restores."""

    def __init__(self) -> None:
        self._lock, self._users, self._limit = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.close()


_blas_limit = _SharedBlasLimit()


def single_blas_thread(size: int = 0) -> AbstractContextManager[None]:
    """A context in which BLAS leaves the other cores alone, unless matrices of ``size`` gain."""
    return nullcontext() if size > _THREADS_PAY_FROM else _blas_limit


def single_openmp_thread(is_wanted: bool) -> AbstractContextManager[Any]:
    """A context in which scikit-learn's trees start no threads."""
    return _thread_pools().limit(limits=1, user_api="openmp") if is_wanted else nullcontext()


def _run(work: Callable[[Any], Result], chunks: Sequence, progress: _Progress) -> list[Result]:
    results = []
    with progress.hush():
        for chunk in chunks:
            results.append(work(chunk))
            progress.step()
    return results


def _run_like_caller(config: dict[str, Any], is_silent: bool, *job: Any) -> list:
    """A worker inherits neither scikit-learn's settings nor :func:`muted`."""
    with config_context(**config), muted(is_silent):
        return _run(*job)


def _workers(n_workers: int, prefer: str) -> Parallel:
    try:
        return Parallel(n_jobs=n_workers, prefer=prefer, batch_size=1)
    except ValueError:  # Under require="sharedmem", joblib refuses even a wish for processes.
        return Parallel(n_jobs=n_workers, prefer="threads", batch_size=1)


def map_chunks(
    work: Callable[[Chunk], Result],
    chunks: Sequence[Chunk],
    n_jobs: int | None,
    prefer: Literal["threads", "processes"] = "threads",
) -> list[Result]:
    """``[work(chunk) for chunk in chunks]``, in parallel.

    Each worker gets one task with its whole share of the chunks, so the arrays that ``work``
    holds travel to it once, whatever the backend.
    """
    progress = _Progress(len(chunks))
    n_workers = min(effective_n_jobs(n_jobs), len(chunks))
    if n_workers <= 1:
        return _run(work, chunks, progress)
    run = partial(_run_like_caller, get_config(), is_muted(), work)
    with single_blas_thread() if prefer == "threads" else nullcontext():
        shares = _workers(n_workers, prefer)(
            delayed(run)(chunks[i::n_workers], progress) for i in range(n_workers)
        )
    progress.finish()
    return [shares[i % n_workers][i // n_workers] for i in range(len(chunks))]


class Unsent:
    """An ``array`` for threads to write in. In a copy that is sent to a process it is ``None``."""

    def __init__(self, array: Array | None = None) -> None:
        self.array = array

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Unsent, ()


def fill_rows(
    out: Array, work: Callable[[slice], Array], chunks: Sequence[slice], n_jobs: int | None
) -> Array:
    """``out[rows] = work(rows)`` for each chunk, without holding the parts beside the whole."""
    done = map_chunks(partial(_fill, Unsent(out), work), chunks, n_jobs)
    for rows, part in zip(chunks, done, strict=True):
        if part is not None:
            out[rows] = part
    return out


def _fill(out: Unsent, work: Callable[[slice], Array], rows: slice) -> Array | None:
    if out.array is None:
        return work(rows)
    out.array[rows] = work(rows)
    return None


def map_fits(
    work: Callable[[Chunk], Result], jobs: Sequence[Chunk], n_jobs: int | None
) -> list[Result]:
    """:func:`map_chunks` in processes, unless the first job shows that starting them costs more."""
    start, first = time.perf_counter(), [work(job) for job in jobs[:1]]
    pays = (time.perf_counter() - start) * (len(jobs) - 1) > _PROCESSES_PAY_FROM
    return first + map_chunks(work, jobs[1:], n_jobs if pays else 1, "processes")
