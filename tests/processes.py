"""densfc as a process of its own."""

import contextlib
import subprocess
import sys
import time

from densfc_cli.execution import checkpoints


def command(*arguments):
    return [sys.executable, "-m", "densfc_cli", *map(str, arguments)]


def start(*arguments, **keywords):
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command(*arguments), text=True, **streams | keywords)


def finish(process, code=0):
    """Its stderr, once it has ended with this code."""
    err = process.communicate(timeout=300)[1]
    assert process.returncode == code, err
    return err


def wait_until(condition, seconds=240):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "waited in vain"
        time.sleep(0.01)


def finished_parts(output):
    """The checkpoint of each symbol that is done. Several symbols may share one."""
    done = []
    for path in output.parent.glob(f".{output.name}.densfc/parts/*"):
        with contextlib.suppress(OSError, ValueError):
            done += [path] * len(checkpoints._index_of(path)["keys"])
    return done
