"""The same tasks on a Dask cluster."""

import contextlib
import logging
import os
import pickle
import secrets
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any, TypeVar

from densfc_cli import __version__
from densfc_cli.core.errors import OptionError, counted
from densfc_cli.core.log import log
from densfc_cli.execution.cluster_versions import ClusterVersions, ask_versions
from densfc_cli.execution.engines import Engine, EngineError, use_threads

Result = TypeVar("Result")

LOCAL = "local"
CONNECT_SECONDS = 10  # to wait for the scheduler
IDLE_SECONDS = 120  # to wait for a first or another worker
TRIAL_SECONDS = 30  # to wait for an empty task, on a cluster of other versions
_AHEAD = 256  # tasks that are submitted before their results are wanted; more with many threads


class Cluster(Engine):
    """Connects when the first task comes, so that a wrong option or path is told without waiting for it."""

    forks = False

    def __init__(self, address: str, jobs: int | None = None) -> None:
        super().__init__(jobs)
        try:
            import distributed  # noqa: F401
        except ImportError:
            raise OptionError(
                "--scheduler needs Dask. Install densfc with its dask extra: pip install '.[dask]' in its folder."
            ) from None
        self.address = address
        self.is_remote = address != LOCAL
        self._exits = contextlib.ExitStack()
        self._client: Any = None
        self._versions = ClusterVersions()
        self._checked_workers: set[str] = set()

    def workers(self, tasks: int) -> int:
        """At least this machine's cores, since a cluster may be yet to grow."""
        self._client = self._client or self._connect()
        return max(self._threads(), self.jobs)

    def run(self, tasks: Sequence[Callable[[], Result]]) -> Generator[Result, None, None]:
        if not tasks:
            return
        client = self._client = self._client or self._connect()
        name = secrets.token_hex(6)
        ahead = max(_AHEAD, 8 * self._threads())
        futures: dict[int, Any] = {}
        for index in range(len(tasks)):
            for coming in range(index + len(futures), min(index + ahead, len(tasks))):
                # As bytes, which Dask does not search for graphs, and a worker of another version does not open.
                task = pickle.dumps(tasks[coming])
                key = f"densfc-{name}-{coming}"
                futures[coming] = client.submit(_work, __version__, task, key=key, priority=-coming)
            result: Result = self._result(futures.pop(index))
            yield result

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._exits.close()

    def _connect(self) -> Any:
        import distributed

        # Dask's own log would bury densfc's. What goes wrong is told by the errors below.
        for name in ("distributed", "distributed.client", "tornado", "asyncio"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
        self._exits.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "Mismatched versions")
        try:
            where = self.address
            if where == LOCAL:
                self._exits.enter_context(_workers_keep_memory())
                where = self._exits.enter_context(
                    distributed.LocalCluster(
                        n_workers=self.jobs,
                        threads_per_worker=1,
                        host="127.0.0.1",
                        dashboard_address=None,
                        silence_logs=logging.CRITICAL,
                        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                    )
                )
            client = distributed.Client(where, timeout=CONNECT_SECONDS, set_as_default=False)
        except ValueError as error:
            raise OptionError(f"--scheduler {self.address}: write it like tcp://10.0.0.5:8786, or local.") from error
        except Exception as error:
            if not isinstance(error, OSError):
                self._blame_versions(error)
            raise EngineError(
                f"No Dask scheduler answers at {self.address}.\n"
                "Start it with `dask scheduler`, and check the address and any TLS settings."
            ) from error
        self._exits.callback(client.close, 5)
        self._client = client
        log.info("Dask at %s has %s", self.address, counted(self._threads(), "worker thread"))
        self._check_new_workers()
        return client

    def _check_new_workers(self) -> None:
        """Try an empty task on each, if the versions differ. A worker that cannot read a task never says so."""
        new_workers = set(self._client.nthreads()) - self._checked_workers if self.is_remote else set()
        if not new_workers:
            return
        self._checked_workers |= new_workers
        self._versions = ask_versions(self.address) or self._versions
        differences = self._versions.differences(("Python", "Dask"))
        if not differences:
            return
        log.info("%s", differences)
        try:
            trials = [
                # One that has left since is stood in for.
                self._client.submit(int, pure=False, workers=[worker], allow_other_workers=True, priority=1)
                for worker in new_workers
            ]
            for trial in trials:
                trial.result(timeout=TRIAL_SECONDS)
        except Exception as error:
            raise self._mismatch(self._versions.differences()) from error

    def _blame_versions(self, error: BaseException) -> None:
        """Raise if the versions differ, since that shows as any kind of failure."""
        if self.is_remote:
            self._versions = ask_versions(self.address) or self._versions
        if differences := self._versions.differences():
            raise self._mismatch(differences) from error

    def _mismatch(self, differences: str) -> EngineError:
        return EngineError(
            f"The Dask cluster at {self.address} fails to run densfc's tasks. {differences}.\n"
            "Install the same versions on every machine, and run the command again to resume it."
        )

    def _threads(self) -> int:
        return int(sum(self._client.nthreads().values()))

    def _result(self, future: Any) -> Any:
        import distributed

        last_seen = time.monotonic()
        try:
            while True:
                with contextlib.suppress(TimeoutError):
                    return pickle.loads(future.result(timeout=2))
                self._check_new_workers()
                if self._threads():
                    last_seen = time.monotonic()
                elif time.monotonic() - last_seen > IDLE_SECONDS:
                    raise EngineError(
                        f"The cluster at {self.address} has had no worker for {IDLE_SECONDS} s.\n"
                        f"Start some with `dask worker {self.address}`, and run the command again to resume it."
                    )
        except distributed.KilledWorker as error:
            self._blame_versions(error)
            raise EngineError(
                "One task killed several Dask workers in a row, as happens when memory runs out.\n"
                "Raise their --memory-limit, and run the command again to resume it."
            ) from error
        except ImportError as error:
            self._blame_versions(error)
            raise _other_version("none") from error
        except (OSError, RuntimeError, distributed.CancelledError) as error:
            self._blame_versions(error)
            if self._client.status == "running" and future.status == "error":
                raise
            raise EngineError(
                f"Lost the Dask scheduler at {self.address}, which needs densfc installed too.\n"
                "When it is back, run the command again to resume it."
            ) from error
        except (AttributeError, TypeError, pickle.PickleError) as error:
            self._blame_versions(error)
            raise


@contextlib.contextmanager
def _workers_keep_memory() -> Iterator[None]:
    """Dask tells glibc to hand freed memory back at once, so that every large array costs its page faults anew.

    It does so through this process's environment, which is put back afterwards.
    """
    import dask.config

    key = "distributed.nanny.pre-spawn-environ"
    variables = dask.config.get(key) | {"MALLOC_TRIM_THRESHOLD_": None}
    unset = {*variables, "PYTHONHASHSEED"} - os.environ.keys()
    try:
        with dask.config.set({key: variables}):
            yield
    finally:
        for name in unset:
            os.environ.pop(name, None)


def _work(version: str, task: bytes) -> bytes:
    if version != __version__:
        raise _other_version(__version__, version)
    use_threads(1)
    return pickle.dumps(pickle.loads(task)())


def _other_version(theirs: str, ours: str = __version__) -> EngineError:
    return EngineError(f"This is densfc {ours}, and a Dask worker has {theirs}. Install the same on every machine.")
