import sys
import warnings

import joblib
import pytest
import sklearn
from threadpoolctl import threadpool_info, threadpool_limits

from skgeouq._engine.parallel import (
    map_chunks,
    progress_bar,
    report_progress,
    single_blas_thread,
    tracked,
)
from skgeouq._utils import muted, warn


def test_progress_is_plain_lines_without_tqdm(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "tqdm", None)
    with progress_bar("Kriging", verbose=True):
        map_chunks(abs, range(200), 1)
    lines = capsys.readouterr().err.splitlines()
    assert lines == ["Kriging...", *(f"Kriging: {done}%" for done in range(10, 101, 10))]


@pytest.mark.parametrize("verbose", [False, True])
def test_a_bar_is_drawn_only_if_asked(verbose, capsys):
    with progress_bar("Kriging", verbose):
        map_chunks(abs, range(20), 2)
    out, err = capsys.readouterr()
    assert ("Kriging" in err, out) == (verbose, "")


def test_a_lazy_loop_counts_its_own_steps_and_not_the_jobs_inside():
    seen = []
    with report_progress(lambda *step: seen.append(step)):
        sums = list(tracked((sum(map_chunks(abs, range(n), 1)) for n in (4, 5)), 2))
    assert (sums, seen) == ([6, 10], [(1, 2), (2, 2)])


def test_workers_inherit_silence_and_settings():
    def work(_):
        warn("Heard.")
        return sklearn.get_config()["enable_metadata_routing"]

    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        with muted(), sklearn.config_context(enable_metadata_routing=True):
            assert map_chunks(work, range(2), 2) == [True, True]
        assert not seen
        assert map_chunks(work, range(2), 2) == [False, False]
        assert len(seen) == 2


def test_overlapping_limits_on_blas_leave_it_as_it_was():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2):
        before, first, second = threads(), single_blas_thread(), single_blas_thread()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert threads() == {1}
        second.__exit__(None, None, None)
        assert threads() == before


def test_shared_memory_overrules_a_wish_for_processes():
    seen = []
    with joblib.parallel_config(require="sharedmem"):
        map_chunks(seen.append, range(4), 2, prefer="processes")
    assert sorted(seen) == [0, 1, 2, 3]
