"""Many independent jobs, on local processes or on a Dask cluster. One that fails does not stop the rest."""

import gc
import queue
import traceback
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from navfusion.records.errors import InputError

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

_IDLE_S = 10  # after this a worker leaves, also one whose parent was killed
_CONNECT_S = 15
_OBJECTS_BETWEEN_COLLECTIONS = 200_000  # as in the command's own process, where it spares half a second
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Failure:
    message: str
    input_at_fault: bool

    def as_exception(self) -> Exception:
        return InputError(self.message) if self.input_at_fault else RuntimeError(self.message)


class LocalProgress:
    """A progress callback that may travel within a job: its copy in another process is silent."""

    def __init__(self, progress: Callable[[str, float], None] | None = None) -> None:
        self._progress = progress

    def __call__(self, stage: str, share: float) -> None:
        if self._progress is not None:
            self._progress(stage, share)

    def __reduce__(self) -> tuple[type["LocalProgress"], tuple[()]]:
        return LocalProgress, ()


class Pool(Protocol):
    @property
    def size(self) -> int:
        """How many jobs it works on at once."""

    def map(
        self, function: Callable[[Job], Outcome], jobs: Sequence[Job]
    ) -> Iterator[tuple[int, Outcome | Failure]]:
        """The index and outcome of each job, as they finish. `function` must be importable."""


@contextmanager
def open_pool(workers: int | None = None, scheduler: str | None = None) -> Iterator[Pool]:
    """The cluster at that address, else so many local processes: by default one for each core."""
    if workers is not None and workers < 1:
        raise InputError(f"--workers is {workers}", "Give 1 or more.")
    if scheduler is None:
        yield _Processes(workers)
    else:
        with _client(scheduler) as client:
            yield _Cluster(client)


def side_by_side(
    function: Callable[[Job], Outcome],
    jobs: Sequence[Job],
    workers: int | None,
    progress: Callable[[str, float], None],
) -> list[Outcome]:
    """The outcomes in the order of the jobs. The first failure is raised."""
    outcomes: dict[int, Outcome] = {}
    progress("runs", 0.0)
    with open_pool(workers) as pool:
        alone = min(pool.size, len(jobs)) == 1
        for index, outcome in enumerate(map(function, jobs)) if alone else pool.map(function, jobs):
            if isinstance(outcome, Failure):
                raise outcome.as_exception()
            outcomes[index] = outcome
            progress("runs", len(outcomes) / len(jobs))
    return [outcomes[index] for index in range(len(jobs))]


def _attempt(function: Callable[[Job], Outcome], job: Job) -> Outcome | Failure:
    try:
        return function(job)
    except InputError as error:
        return Failure(str(error), input_at_fault=True)
    except Exception:
        return Failure(traceback.format_exc(), input_at_fault=False)


class _Processes:
    """An executor for each worker: a process that dies takes only its own job along."""

    def __init__(self, workers: int | None) -> None:
        import loky

        self.size: int = workers or loky.cpu_count()

    def map(
        self, function: Callable[[Job], Outcome], jobs: Sequence[Job]
    ) -> Iterator[tuple[int, Outcome | Failure]]:
        finished: queue.SimpleQueue[tuple[int, int, Future[Any]]] = queue.SimpleQueue()
        executors = [self._executor() for _ in jobs[: self.size]]
        waiting = iter(range(len(jobs)))

        def feed(slot: int) -> None:
            if (index := next(waiting, None)) is not None:
                future = executors[slot].submit(_attempt, function, jobs[index])
                future.add_done_callback(lambda done: finished.put((slot, index, done)))

        try:
            for slot in range(len(executors)):
                feed(slot)
            for _ in jobs:
                slot, index, future = finished.get()
                if (error := future.exception()) is not None:
                    executors[slot].shutdown(kill_workers=True)
                    executors[slot] = self._executor()
                feed(slot)
                yield index, future.result() if error is None else _lost(error)
        finally:
            for executor in executors:
                executor.shutdown(kill_workers=True)

    @staticmethod
    def _executor() -> Any:
        import loky

        return loky.ProcessPoolExecutor(
            1,
            timeout=_IDLE_S,
            env=_ONE_THREAD,
            initializer=gc.set_threshold,
            initargs=(_OBJECTS_BETWEEN_COLLECTIONS,),
        )


class _Cluster:
    """Dask gives the jobs of a lost worker to the others."""

    def __init__(self, client: Any) -> None:
        self._client = client

    @property
    def size(self) -> int:
        return max(sum(self._client.nthreads().values()), 1)

    def map(
        self, function: Callable[[Job], Outcome], jobs: Sequence[Job]
    ) -> Iterator[tuple[int, Outcome | Failure]]:
        from distributed import as_completed

        parcels = [_Parcel(function, job) for job in jobs]
        with warnings.catch_warnings():
            # Data scattered to the workers would be lost with them, so jobs go through the scheduler.
            warnings.filterwarnings("ignore", "Sending large graph")
            futures = self._client.map(_Parcel.open, parcels, pure=False)
        pending = {future: index for index, future in enumerate(futures)}
        for future in as_completed(futures, loop=self._client.loop):
            try:
                outcome = future.result()
            except Exception as error:
                outcome = _lost(error)
            yield pending[future], outcome


class _Parcel:
    """Dask searches tuples, lists and dataclasses for tasks of its own; this it leaves alone."""

    def __init__(self, function: Callable[[Any], Any], job: Any) -> None:
        self._function, self._job = function, job

    def open(self) -> Any:
        return _attempt(self._function, self._job)


def _client(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask", "Install it: pip install 'navfusion[dask]'.") from None
    try:
        return Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        cure = "Give the address that `dask scheduler` prints, as in tcp://HOST:8786."
        raise InputError(f"no Dask scheduler answers at {scheduler}: {error}", cure) from None


def _lost(error: BaseException) -> Failure:
    return Failure(f"its worker was lost: {type(error).__name__}: {error}", input_at_fault=False)
