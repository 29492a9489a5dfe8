import multiprocessing
import signal
import socket
import sys

import pytest

import crsim_xval as cx
from crsim_xval.planning import workers

LOOPBACK = "127.0.0.1"


def run(**options):
    rates = [[0.5, 0.3], [0.5, 0.31]]
    return cx.power(rates, 9000, 0.03, n_simulations=2500, rng=3, **options).to_dict()


@pytest.fixture
def loopback_only(monkeypatch):
    """Stop any connection that would leave this machine, as Dask's defaults can."""
    connect = socket.socket.connect

    def guarded(self, address):
        assert address[0] == LOOPBACK
        return connect(self, address)

    monkeypatch.setattr(socket.socket, "connect", guarded)


def cluster(n_workers):
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=n_workers,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host=LOOPBACK,
        dashboard_address=f"{LOOPBACK}:0",
        worker_dashboard_address=f"{LOOPBACK}:0",
    )


def test_processes_change_no_result_set_no_handler_and_do_not_stay(monkeypatch):
    before = set(multiprocessing.active_children())
    monkeypatch.delattr(signal, "signal")  # it would replace R's handler for good
    assert run(jobs=2) == run()
    assert set(multiprocessing.active_children()) <= before


@pytest.mark.usefixtures("loopback_only")
def test_a_dask_cluster_does_the_work_and_does_not_change_the_result(monkeypatch):
    with cluster(2) as local:
        assert run(scheduler=local.scheduler_address) == run()
        assert sum(worker.state.executed_count for worker in local.workers.values())

        monkeypatch.setattr(workers, "__version__", "0.0")
        with pytest.raises(cx.InputError, match=r"each with crsim-xval 0\.0"):
            run(scheduler=local.scheduler_address)


@pytest.mark.usefixtures("loopback_only")
def test_a_cluster_without_workers_is_refused():
    with cluster(0) as local, pytest.raises(cx.InputError, match="one or more workers"):
        run(scheduler=local.scheduler_address)


@pytest.mark.usefixtures("loopback_only")
def test_an_address_without_a_scheduler_is_refused(monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind((LOOPBACK, 0))
        address = f"tcp://{LOOPBACK}:{closed.getsockname()[1]}"
        with pytest.raises(cx.InputError, match="No Dask scheduler answers"):
            run(scheduler=address)


def test_a_scheduler_needs_dask_and_no_jobs(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(cx.MissingDependencyError, match="pip install"):
        run(scheduler=f"tcp://{LOOPBACK}:0")
    with pytest.raises(cx.InputError, match="not both"):
        run(scheduler=f"tcp://{LOOPBACK}:0", jobs=2)
