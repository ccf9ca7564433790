"""Which versions of Python, Dask and densfc a Dask cluster runs, where they differ from this process's."""

import asyncio
import contextlib
import platform
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from densfc_cli import __version__
from densfc_cli.core.errors import counted

Versions = dict[str, str]  # by the program's name; without those that are not known

_ANSWER_SECONDS = 10
# Older releases of Dask look up a module's version, and newer ones a distribution's.
_DENSFC_NAMES = ["densfc_cli", "densfc"]


@dataclass(frozen=True)
class ClusterVersions:
    scheduler: Versions = field(default_factory=dict)
    workers: dict[str, Versions] = field(default_factory=dict)  # by address

    def differences(self, programs: tuple[str, ...] = ("Python", "Dask", "densfc")) -> str:
        """Like 'Dask is 2025.1.0 here, but 2024.8.0 on the scheduler and 2024.8.0 on 2 workers'; '' if none."""
        here = _versions_here()
        clauses = []
        for program in programs:
            on_scheduler = self.scheduler.get(program, here[program])
            on_workers = [versions.get(program, here[program]) for versions in self.workers.values()]
            places = [] if on_scheduler == here[program] else [f"{on_scheduler} on the scheduler"]
            for version in sorted(set(on_workers) - {here[program]}):
                places.append(f"{version} on {counted(on_workers.count(version), 'worker')}")
            if places:
                clauses.append(f"{program} is {here[program]} here, but {' and '.join(places)}")
        return "; ".join(clauses)


def ask_versions(address: str) -> ClusterVersions | None:
    """None if the scheduler does not tell. It is asked without a Client, which may be too different to connect."""
    # In a thread, since the caller's may have an event loop running.
    with contextlib.suppress(Exception), ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, _ask(address)).result()
    return None


async def _ask(address: str) -> ClusterVersions:
    import distributed

    security = distributed.Security().get_connection_args("client")
    async with distributed.rpc(address, connection_args=security, timeout=_ANSWER_SECONDS) as scheduler:
        of_scheduler = await asyncio.wait_for(scheduler.versions(packages=_DENSFC_NAMES), _ANSWER_SECONDS)
        question = scheduler.broadcast(msg={"op": "versions", "packages": _DENSFC_NAMES}, on_error="ignore")
        of_workers = {}
        with contextlib.suppress(TimeoutError):
            of_workers = await asyncio.wait_for(question, _ANSWER_SECONDS)
    return ClusterVersions(_versions(of_scheduler), {worker: _versions(told) for worker, told in of_workers.items()})


def _versions(told: dict[str, Any]) -> Versions:
    packages = told["packages"]
    versions = {
        "Python": _minor_release(packages["python"]),
        "Dask": packages.get("distributed"),
        "densfc": next(filter(None, map(packages.get, _DENSFC_NAMES)), None),
    }
    return {program: version for program, version in versions.items() if version}


def _versions_here() -> Versions:
    import distributed

    return {"Python": _minor_release(platform.python_version()), "Dask": distributed.__version__, "densfc": __version__}


def _minor_release(python: str) -> str:
    """Patch releases of Python read each other's pickles."""
    return ".".join(python.split(".")[:2])
