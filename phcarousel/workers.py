"""Running tasks on an optional executor, so that a failed task does not lose the other results."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, as_completed
from functools import partial
from typing import Protocol, TypeAlias, TypeVar, runtime_checkable

from .errors import InputError, Message
from .messages import collecting, warn

Task = TypeVar("Task")
Result = TypeVar("Result")


@runtime_checkable
class _DaskClient(Protocol):
    def get_executor(self) -> Executor: ...


ExecutorLike: TypeAlias = Executor | _DaskClient | None


def as_executor(executor: ExecutorLike) -> Executor | None:
    """Check the argument ``executor``, and convert a Dask client to an `Executor`."""
    # A Dask client has a submit method too, but its futures are not those of concurrent.futures.
    pool = executor.get_executor() if isinstance(executor, _DaskClient) else executor
    if pool is not None and (isinstance(pool, type) or not hasattr(pool, "submit")):
        raise InputError(
            "executor must be a running concurrent.futures.Executor, such as "
            "ProcessPoolExecutor(), or a Dask Client"
        )
    return pool


def run_tasks(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    executor: Executor | None,
    on_failure: Callable[[Task, str], Result],
) -> Iterator[Result]:
    """Yield ``function(task)`` for each task, in the order of completion.

    If the executor fails to deliver a result, ``on_failure(task, reason)`` takes its place. Without
    an executor the tasks run one by one in this process. Warnings reach the caller either way.
    """
    if executor is None:
        yield from map(function, tasks)
        return
    futures: dict[Future[tuple[Result, list[Message]]], Task] = {}
    # A worker can die while tasks are still being submitted, so both loops catch failures.
    try:
        for task in tasks:
            try:
                futures[executor.submit(partial(_run_on_worker, function), task)] = task
            except Exception as error:
                if not futures:
                    raise InputError(
                        f"the executor does not accept tasks ({error})", remedy="start a new one"
                    ) from None
                yield on_failure(task, _failure_reason(error))
        for future in as_completed(futures):
            try:
                result, messages = future.result()
            except Exception as error:
                result, messages = on_failure(futures[future], _failure_reason(error)), []
            warn(*messages)
            yield result
    finally:
        for future in futures:
            future.cancel()


def _run_on_worker(function: Callable[[Task], Result], task: Task) -> tuple[Result, list[Message]]:
    with collecting() as messages:
        return function(task), messages


def _failure_reason(error: Exception) -> str:
    return f"its worker failed, possibly on another task ({error!r}); try without an executor"
