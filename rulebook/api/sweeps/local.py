"""Worker processes on this machine.

They are plain child processes. A multiprocessing pool would import the user's script again, and lose every waiting
variant when one process dies.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from queue import SimpleQueue
from threading import Lock

from rulebook.api.sweeps.jobs import Deliver, Failure, Outcome, Setup

_SERVE = "import sys; sys.path[:] = sys.argv[1:]; from rulebook.api.sweeps.worker import serve; serve()"
_ATTEMPTS = 2


class Child:
    """One worker process, started when first needed and again if it dies."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False
        self._starting, self._busy = Lock(), Lock()

    def run(self, program: bytes) -> Outcome:
        """`program` is pickled. A death may not be the variant's doing, so it gets a second try."""
        with self._busy:
            for _ in range(_ATTEMPTS):
                with self._starting:
                    if self._closed:
                        return Failure("the sweep was stopped")
                    request = program if self._process else pickle.dumps(self._setup) + program
                    process = self._process = self._process or _start()
                assert process.stdin and process.stdout
                try:
                    process.stdin.write(request)
                    process.stdin.flush()
                    outcome: Outcome = pickle.load(process.stdout)
                    return outcome
                except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                    self._process, status = None, _end(process)
        cause = f"signal {-status}" if status < 0 else f"exit status {status}"
        return Failure(f"its worker process died twice ({cause}), perhaps for lack of memory")

    def close(self) -> None:
        with self._starting:
            self._closed, process = True, self._process
        if process:
            _end(process)


def _start() -> "subprocess.Popen[bytes]":
    return subprocess.Popen([sys.executable, "-c", _SERVE, *sys.path], stdin=subprocess.PIPE, stdout=subprocess.PIPE)


def _end(process: "subprocess.Popen[bytes]") -> int:
    process.kill()
    with suppress(OSError), process:  # closes its pipes
        pass
    return process.wait()


def run_locally(setup: Setup, programs: Sequence[bytes], workers: int | None, deliver: Deliver) -> None:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    children = [Child(setup) for _ in range(min(workers or cores, len(programs)))]
    idle = SimpleQueue[Child]()
    for child in children:
        idle.put(child)

    def run(program: bytes) -> Outcome:
        child = idle.get()
        try:
            return child.run(program)
        finally:
            idle.put(child)

    with ThreadPoolExecutor(len(children)) as threads:
        try:
            positions = {threads.submit(run, program): position for position, program in enumerate(programs)}
            for future in as_completed(positions):
                deliver(positions[future], future.result())
        finally:
            for child in children:
                child.close()
