"""The queue, on DBOS Transact. No other module knows DBOS.

A ticket is one DBOS workflow: the right to run one job once, in one lane. DBOS hands each ticket to a single worker,
and hands it out again when that worker is declared dead.
"""

import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal, cast

from dbos import DBOS, DBOSClient, DBOSPortableJSONSerializer, EnqueueOptions, WorkflowSerializationFormat

from service.jobs.database import Database, Transaction, storage_errors
from service.jobs.signals import WORK

Lane = Literal["waiting", "background", "long"]
SLOTS: dict[Lane, int] = {"waiting": 4, "background": 2, "long": 1}
"""How many jobs of each lane one worker runs at once."""

_APPLICATION = "swarmfit"
_VERSION = "1"  # the default is a hash of the code, which would strand running jobs at every upgrade
_WORKFLOW = "run_job"
_SPENT = ["SUCCESS", "ERROR", "CANCELLED", "MAX_RECOVERY_ATTEMPTS_EXCEEDED"]


def new_ticket(job: str, lane: Lane) -> str:
    return f"{job}:{lane}:{uuid.uuid4().hex[:8]}"


def job_of(ticket: str) -> str:
    return ticket.split(":")[0]


def lane_of(ticket: str) -> Lane:
    return cast(Lane, ticket.split(":")[1])


class Queue:
    """The side that the API and the workers share."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._client = DBOSClient(
            system_database_engine=database.engine,
            serializer=DBOSPortableJSONSerializer(),
            application_name=_APPLICATION,
            retry_connection_errors=False,
            lazy=True,
        )

    def create(self) -> None:
        DBOS.migrate(self._database.engine.url.render_as_string(hide_password=False))
        for lane, slots in SLOTS.items():
            self._client.register_queue(lane, worker_concurrency=slots, polling_interval_sec=1.0)

    def enqueue(self, transaction: Transaction, ticket: str) -> None:
        options: EnqueueOptions = {
            "workflow_name": _WORKFLOW,
            "queue_name": lane_of(ticket),
            "workflow_id": ticket,
            "app_version": _VERSION,
            "serialization_type": WorkflowSerializationFormat.PORTABLE,
        }
        self._client.enqueue_in_transaction(transaction.connection, options, ticket)
        transaction.announce(WORK, lane_of(ticket))

    def spent(self) -> list[str]:
        """Some tickets that will never run again."""
        with storage_errors():
            found = self._client.list_workflows(status=_SPENT, limit=1000, load_input=False, load_output=False)
        return [workflow.workflow_id for workflow in found]

    def forget(self, tickets: list[str]) -> None:
        with storage_errors():
            self._client.delete_workflows(tickets)


class Consumer:
    """The side that runs tickets, each on a thread. A process has at most one."""

    def __init__(self, database: Database, worker: str, run: Callable[[str], None]) -> None:
        self._dbos = DBOS(
            config={
                "name": _APPLICATION,
                "application_version": _VERSION,
                "executor_id": worker,
                "system_database_url": database.engine.url.render_as_string(hide_password=False),
                "system_database_engine": database.engine,
                "serializer": DBOSPortableJSONSerializer(),
                "run_migrations": False,
                "use_listen_notify": False,
                "log_level": "WARNING",
            }
        )
        step = DBOS.step(name="run")(run)

        # Crashes are counted on the job, where an orderly restart does not count as one.
        @DBOS.workflow(name=_WORKFLOW, serialization_type=WorkflowSerializationFormat.PORTABLE)
        def run_job(ticket: str) -> None:
            step(ticket)

        # DBOS has no public way to learn that a slot is free, or to take one. Its version is pinned.
        self._running = self._dbos._active_workflows_set
        self._running.on_idle = lambda ticket: self.wake(lane_of(ticket))
        self._taking_slot = threading.Lock()

    def start(self) -> None:
        """Resume what this worker was running when it last ended, and take new tickets."""
        with storage_errors():
            DBOS.launch()
        self.wake_all()

    def wake(self, lane: str) -> None:
        self._dbos._queue_wake_event(lane).set()

    def wake_all(self) -> None:
        for lane in SLOTS:
            self.wake(lane)

    @contextmanager
    def long_slot(self, job: str) -> Iterator[bool]:
        """Hold this worker's slot in the long lane, if it is free, for a job that began in another."""
        with self._taking_slot:
            free = self._running.count_for_queue("long") < SLOTS["long"]
            slot = self._running.add(new_ticket(job, "long"), "long") if free else None
        try:
            yield free
        finally:
            if slot:
                slot.release()

    def long_lane_is_overbooked(self) -> bool:
        """`long_slot` may take the slot just as DBOS is fetching a ticket for it."""
        with self._taking_slot:
            return self._running.count_for_queue("long") > SLOTS["long"]

    def take_over(self, dead_worker: str) -> int:
        """Put a dead worker's tickets back in their lanes. Repeating it does no harm."""
        with storage_errors():
            recovered = DBOS.recover_workflows([dead_worker])
        self.wake_all()
        return len(recovered)

    def stop_taking(self) -> None:
        for stop in self._dbos.background_thread_stop_events:
            stop.set()
