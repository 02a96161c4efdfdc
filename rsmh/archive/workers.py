"""Where tasks run: in this process, in a pool of processes, or on a Dask cluster."""

import contextlib
import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ProcessPoolExecutor, wait
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, TypeVar

from rsmh.errors import RsmhError, UsageError
from rsmh.version import __version__

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_CONNECT_SECONDS = 15
_REPLACEMENT_SECONDS = 120  # a nanny restarts its worker within seconds


class WorkerDied(RsmhError):
    """A task takes its process down with it."""


def usable_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """Runs tasks in this process, one after another."""

    width = 1
    """How many tasks run at once."""

    def run(
        self, function: Callable[[Task], Outcome], tasks: Iterable[Task], *, small: bool = False
    ) -> Iterator[tuple[Task, Outcome | Exception]]:
        """Each task with its outcome or its error, as they end. `small` work is not worth new processes."""
        for task in tasks:
            outcome: Outcome | Exception
            try:
                outcome = function(task)
            except Exception as error:
                outcome = error
            yield task, outcome

    def close(self) -> None:
        """Stop whatever still runs."""


class Pool(Workers):
    """Runs tasks in processes on this machine, started when they are first needed."""

    def __init__(self, jobs: int) -> None:
        self.width = jobs
        self._executor: Executor | None = None

    def run(
        self, function: Callable[[Task], Outcome], tasks: Iterable[Task], *, small: bool = False
    ) -> Iterator[tuple[Task, Outcome | Exception]]:
        if small and self._executor is None:
            yield from super().run(function, tasks)
            return
        waiting = deque(tasks)
        while waiting:
            suspects = []
            for task, outcome in _stream(self._submit, function, waiting, lambda: self.width + 1):
                if isinstance(outcome, BrokenExecutor):
                    suspects.append(task)
                else:
                    yield task, outcome
            # A process that dies breaks the pool for all tasks in it. Alone, only the guilty one fails again.
            if suspects:
                self.close()
            for task in suspects:
                ((_, outcome),) = _stream(self._submit, function, deque([task]), lambda: 1)
                if isinstance(outcome, BrokenExecutor):
                    self.close()
                    outcome = WorkerDied("its process died twice, from a crash or for lack of memory.")
                yield task, outcome

    def _submit(self, call: Callable[[], Any]) -> Future[Any]:
        if self._executor is None:
            # Not forked: this process has threads, an open database and the folder's lock.
            context = multiprocessing.get_context("spawn")
            lifeline, self._lifeline = context.Pipe(duplex=False)
            jobs = min(self.width, 61) if os.name == "nt" else self.width
            self._executor = ProcessPoolExecutor(jobs, context, _start_worker, (lifeline,))
        try:
            with _interrupts_held():
                return self._executor.submit(call)
        except BrokenExecutor as error:
            failed: Future[Any] = Future()
            failed.set_exception(error)
            return failed

    def close(self) -> None:
        if self._executor is not None:
            self._lifeline.close()
            self._executor.shutdown(cancel_futures=True)
            self._executor = None


def _start_worker(lifeline: Connection) -> None:
    """Leave Ctrl-C to the parent, and end as soon as the parent lets go or is killed."""

    def end_with_parent() -> None:
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if "xarray" not in sys.modules:
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]  # xarray would import it, to no use here
    threading.Thread(target=end_with_parent, daemon=True).start()


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """A process started in here does not answer Ctrl-C with a traceback while it is still importing."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class Cluster(Workers):
    """Runs tasks on a Dask cluster, whose scheduler gives the tasks of a lost worker to the others."""

    def __init__(self, address: str, shared: Path, notify: Callable[[str], None]) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise UsageError("--scheduler needs Dask. Install rsmh with its extra: rsmh[cluster].") from None
        for handler in logging.getLogger("distributed").handlers:
            handler.setLevel(logging.CRITICAL)  # it logs a traceback for what is reported here in words
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise UsageError(
                f"{address}: no Dask scheduler answers ({error}). Start one with `dask scheduler`."
            ) from error
        self._address, self._shared, self._notify = address, shared, notify
        self._last_worker: float | None = None  # when one was last seen
        self._deserted = False
        self._executor = self._client.get_executor(pure=False)
        if not self._client.nthreads():
            notify(f"{address}: waiting for a worker. Start some with `dask worker {address}`")
        self._count()

    def run(
        self, function: Callable[[Task], Outcome], tasks: Iterable[Task], *, small: bool = False
    ) -> Iterator[tuple[Task, Outcome | Exception]]:
        from distributed import KilledWorker

        # The task travels inside the callable, where Dask does not search it for keys and collections.
        def submit(call: Callable[[], Any]) -> Future[Any]:
            return self._executor.submit(partial(_on_worker, __version__, self._shared, call))

        try:
            for task, outcome in _stream(submit, function, deque(tasks), lambda: 2 * self._count()):
                if isinstance(outcome, KilledWorker):
                    outcome = WorkerDied(
                        "every worker that tried it died, from a crash or for lack of memory."
                    )
                yield task, outcome
        except RsmhError:
            raise
        except Exception as error:
            raise RsmhError(f"{self._address}: the scheduler is lost. Run again to go on.") from error

    def _count(self) -> int:
        threads, now = sum(self._client.nthreads().values()), time.monotonic()  # workers come and go
        if threads:
            self._last_worker, self._deserted = now, False
        elif self._last_worker is not None:
            dead = f"{self._address}: all workers have died or left"
            if not self._deserted:
                self._notify(f"{dead}; waiting {_REPLACEMENT_SECONDS:g} s for a new one")
                self._last_worker, self._deserted = now, True
            elif now > self._last_worker + _REPLACEMENT_SECONDS:
                raise RsmhError(f"{dead}. See their logs, start new ones, and run again to go on.")
        self.width = max(threads, 1)
        return self.width

    def close(self) -> None:
        self._client.close()


def _on_worker(version: str, shared: Path, call: Callable[[], Outcome]) -> Outcome:
    if version != __version__:
        raise UsageError(f"a worker has rsmh {__version__}, not {version}. Install one version everywhere.")
    if not shared.is_dir():
        raise UsageError(
            f"a worker cannot see {shared}. Workers need the input and the output under the same paths."
        )
    return call()


def _stream(
    submit: Callable[[Callable[[], Any]], Future[Any]],
    function: Callable[[Task], Outcome],
    waiting: deque[Task],
    room: Callable[[], int],
) -> Iterator[tuple[Task, Any]]:
    """Keep an executor fed from `waiting`, until that is empty or the executor is broken."""
    running: dict[Future[Any], Task] = {}
    broken = False
    while running or (waiting and not broken):
        for _ in range(0 if broken else min(room() - len(running), len(waiting))):
            task = waiting.popleft()
            running[submit(partial(function, task))] = task
        for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
            outcome = future.exception() or future.result()
            broken |= isinstance(outcome, BrokenExecutor)
            yield running.pop(future), outcome
