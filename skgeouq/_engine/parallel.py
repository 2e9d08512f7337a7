"""Chunked work through joblib, and its progress."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache
from itertools import count
from typing import Any, Literal, TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from threadpoolctl import ThreadpoolController

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")
Listener = Callable[[int, int], None]

_THREADS_PAY_FROM = 1_000
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def report_progress(listener: Listener | None) -> Iterator[None]:
    """Call ``listener(done, total)`` as chunks finish, perhaps from a worker thread."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


class _Progress:
    """Counts the chunks of this process; a copy sent to another process is silent."""

    def __init__(self, total: int = 0, listener: Listener | None = None) -> None:
        self.total, self.listener, self.done = total, listener, count(1)

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Progress, ()

    def step(self) -> None:
        if self.listener:
            self.listener(next(self.done), self.total)


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  The controller sees only libraries that are loaded.

    return ThreadpoolController()


def single_blas_thread(size: int = 0) -> Any:
    """A context in which BLAS leaves the other cores alone, unless matrices of ``size`` gain."""
    if size > _THREADS_PAY_FROM:
        return nullcontext()
    return _thread_pools().limit(limits=1, user_api="blas")


def _run(work: Callable[[Any], Result], chunks: Sequence, progress: _Progress) -> list[Result]:
    results = []
    with report_progress(None):  # Nested jobs are part of this one.
        for chunk in chunks:
            results.append(work(chunk))
            progress.step()
    return results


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
    listener = _listener.get() if len(chunks) > 1 else None
    progress = _Progress(len(chunks), listener)
    n_workers = min(effective_n_jobs(n_jobs), len(chunks))
    if n_workers <= 1:
        return _run(work, chunks, progress)
    with single_blas_thread() if prefer == "threads" else nullcontext():
        shares = Parallel(n_jobs=n_workers, prefer=prefer, batch_size=1)(
            delayed(_run)(work, chunks[i::n_workers], progress) for i in range(n_workers)
        )
    if listener:
        listener(len(chunks), len(chunks))
    return [shares[i % n_workers][i // n_workers] for i in range(len(chunks))]
