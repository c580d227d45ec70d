"""What we use of Dask beyond its public interface."""

from typing import TYPE_CHECKING, Any

from iohllga.common.libraries import private_names_of

if TYPE_CHECKING:
    import distributed


def current_key(worker: "distributed.Worker") -> str:
    """The key of the task that this thread is doing."""
    with private_names_of("distributed"):
        return str(worker.get_current_task())


def is_leaving(worker: "distributed.Worker") -> bool:
    with private_names_of("distributed"):
        return worker.status.name in ("closing", "closed")


def is_cancelled(worker: "distributed.Worker", key: str) -> bool:
    """Whether no client waits any more for a task that the worker is doing."""
    with private_names_of("distributed"):
        task = worker.state.tasks.get(key)
        return task is None or bool(task.state == "cancelled")


def set_duration(client: "distributed.Client", prefix: str, seconds: float) -> bool:
    """Tell the scheduler how long each task with this prefix takes; False if it has none yet."""

    def assign(dask_scheduler: Any) -> bool:  # local, so that the scheduler needs no iohllga
        if (tasks := dask_scheduler.task_prefixes.get(prefix)) is not None:
            tasks.duration_average += seconds - tasks.duration_average  # `=` would hide its lack
        return tasks is not None

    with private_names_of("distributed"):
        return bool(client.run_on_scheduler(assign))
