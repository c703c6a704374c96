"""Fits models in another process, so that the node goes on reading its headsets.

A thread would hold the interpreter's lock, and datagrams would be lost. The process also takes the
solver's memory away with it. Pickle goes only down its private pipe, as in `multiprocessing`.
"""

import contextlib
import pickle
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from coopbci import log
from coopbci.errors import InputError
from coopbci.language import N_
from coopbci.processes import kill, spawn

T = TypeVar("T")


class Worker:
    """Runs one job at a time. Its process lives while any user holds it."""

    def __init__(self) -> None:
        self._users: set[object] = set()
        self._process: subprocess.Popen[bytes] | None = None
        self._queue: ThreadPoolExecutor | None = None

    def submit(self, user: object, job: Callable[[], T]) -> Future[T]:
        """Run `job`, a module-level function or a partial of one."""
        self._users.add(user)
        if self._process and self._process.poll() is not None:
            self._stop()
        if self._process is None or self._queue is None:
            self._process, self._queue = spawn(__name__), ThreadPoolExecutor(1)
        return self._queue.submit(_ask, self._process, job)

    def release(self, user: object) -> None:
        self._users.discard(user)
        if not self._users:
            self._stop()

    def _stop(self) -> None:
        if self._process and self._queue:
            self._process.kill()
            self._queue.shutdown()
            kill(self._process)
            self._process = self._queue = None


def _ask(process: subprocess.Popen[bytes], job: Callable[[], T]) -> T:
    assert process.stdin
    assert process.stdout
    try:
        pickle.dump((job, log.sessions()), process.stdin)
        process.stdin.flush()
        answer: T | InputError = pickle.load(process.stdout)
    except (OSError, EOFError, pickle.UnpicklingError):
        process.kill()
        process.wait()  # so that the next job finds it gone, and starts another
        raise InputError(N_("The process that fits the model stopped. Calibrate again.")) from None
    if isinstance(answer, InputError):
        raise answer
    return answer


def _serve() -> None:
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    log.start("worker")
    with contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            job, sessions = pickle.load(sys.stdin.buffer)
            log.follow_sessions(sessions)
            try:
                answer = job()
            except InputError as error:
                answer = error
            except Exception as error:
                log.report_bug(error)
                return
            pickle.dump(answer, answers)
            answers.flush()


if __name__ == "__main__":
    _serve()
