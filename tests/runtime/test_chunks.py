import multiprocessing
import threading
import time

import joblib
import pytest

from sk_hippo._runtime import run_chunks


def count(n_jobs):
    """Return the number of threads that take part."""
    seen = set()

    def work(_):
        seen.add(threading.get_ident())
        time.sleep(0.01)

    run_chunks(work, range(30), n_jobs)
    return len(seen)


@pytest.mark.filterwarnings("error")
def test_a_worker_process_gets_its_threads(monkeypatch):
    monkeypatch.setitem(multiprocessing.current_process()._config, "daemon", True)
    assert count(2) == 2


def test_n_jobs_none_follows_joblib():
    assert count(None) == 1
    with joblib.parallel_config(backend="threading", n_jobs=3):
        assert count(None) == 3
