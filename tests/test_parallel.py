import pytest

from jstl_bayes import parallel


def test_a_scheduler_without_workers_says_what_it_waits_for(monkeypatch):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=0,
        processes=False,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        silence_logs=50,
    ) as cluster:
        told = []

        def start_a_worker(message):
            told.append(message)
            cluster.scale(1)

        monkeypatch.setattr(parallel, "tell", start_a_worker)
        monkeypatch.setattr(parallel, "ROLL_CALL", 0.1)
        results = parallel.as_finished(pow, [(2, 3), (3, 2)], scheduler=cluster.scheduler_address)
        assert dict(results) == {0: 8, 1: 9}
    assert "Waiting for a worker" in told[0]
