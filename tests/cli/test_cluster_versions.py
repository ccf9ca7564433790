"""A Dask cluster of other versions is told by them. The cluster is real and on loopback; what it reports is not."""

import sys

import distributed
import pytest

from densfc_cli import __version__
from densfc_cli.execution import cluster
from densfc_cli.execution.cluster_versions import ClusterVersions
from densfc_cli.execution.engines import EngineError

PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"


@pytest.fixture
def reporting():
    """Gives the address of a cluster whose scheduler and worker claim these versions."""
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    no_dashboard = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, scheduler_kwargs=no_dashboard, **options) as local:

        def claim(scheduler, worker):
            for node, claimed in ((local.scheduler, scheduler), (local.workers[0], worker)):
                told = {"packages": node.versions()["packages"] | claimed}
                node.handlers["versions"] = lambda packages, told=told: told
            return local.scheduler_address

        yield claim


def results(address, task):
    engine = cluster.Cluster(address)
    try:
        return list(engine.run([task]))
    finally:
        engine.close()


class Unreadable:
    """Like a Path of Python 3.13 to 3.11, its pickle names a module that the worker lacks."""

    def __reduce__(self):
        return __import__, ("pathlib._of_another_python",)


def test_each_version_that_differs_is_named_with_its_place():
    workers = {"a": {"Python": "3.99", "densfc": "0.0.1"}, "b": {"Python": "3.99"}, "c": {"Python": PYTHON}}
    assert ClusterVersions({"Dask": "2020.1.0", "densfc": __version__}, workers).differences() == (
        f"Python is {PYTHON} here, but 3.99 on 2 workers; "
        f"Dask is {distributed.__version__} here, but 2020.1.0 on the scheduler; "
        f"densfc is {__version__} here, but 0.0.1 on 1 worker"
    )


def test_another_python_is_blamed_only_for_a_failure(reporting):
    address = reporting({"python": f"{PYTHON}.99.final.0"}, {"python": "3.99.1.final.0"})
    assert results(address, int) == [0]
    with pytest.raises(EngineError, match=f"Python is {PYTHON} here, but 3.99 on 1 worker"):
        results(address, Unreadable())


def test_with_the_same_versions_a_missing_module_is_densfc(reporting):
    with pytest.raises(EngineError, match="a Dask worker has none"):
        results(reporting({}, {}), Unreadable())


def test_a_scheduler_too_different_to_connect_to_is_named(reporting, monkeypatch):
    address = reporting({"distributed": "2020.1.0"}, {})
    monkeypatch.setattr(distributed, "Client", lambda: None)  # a TypeError, as from a handler with other arguments
    with pytest.raises(EngineError, match=r"but 2020\.1\.0 on the scheduler"):
        results(address, int)


def test_a_worker_of_another_dask_that_never_answers_is_not_waited_for(reporting, monkeypatch):
    address = reporting({}, {"distributed": "2020.1.0"})
    monkeypatch.setattr(cluster, "TRIAL_SECONDS", 0.1)
    monkeypatch.setattr(distributed.Client, "submit", lambda client, *_, **__: distributed.Future("lost", client))
    with pytest.raises(EngineError, match=r"but 2020\.1\.0 on 1 worker"):
        results(address, int)
