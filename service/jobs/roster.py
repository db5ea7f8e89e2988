"""Which workers are alive, by their heartbeats."""

import socket
from typing import Any

import sqlalchemy as sa

from service.jobs.database import Database
from service.jobs.tables import jobs, workers


def process_name(pid: int) -> str:
    return f"{socket.gethostname()}:{pid}"


class Roster:
    def __init__(self, database: Database, timeout: float) -> None:
        self._database = database
        self._timeout = timeout

    def beat(self, worker: str, **figures: object) -> float:
        """Returns the database's time."""
        values = {"seen_at": self._database.now, **figures}
        update = workers.update().where(workers.c.id == worker).values(values)
        insert = workers.insert().values(id=worker, **values)
        with self._database.transaction() as transaction:
            seen = transaction.execute(update.returning(workers.c.seen_at)).scalar()
            return float(seen or transaction.execute(insert.returning(workers.c.seen_at)).scalar_one())

    def alive(self) -> list[sa.Row[Any]]:
        return self._database.rows(workers.select().where(workers.c.seen_at > self._database.now - self._timeout))

    def silent_since(self, moment: float) -> list[str]:
        """Workers that have left count as silent since 0."""
        return [row.id for row in self._database.rows(sa.select(workers.c.id).where(workers.c.seen_at <= moment))]

    def mark_left(self, process: str) -> None:
        """Let the others take over at once, without waiting out the timeout."""
        with self._database.transaction() as transaction:
            transaction.execute(workers.update().where(workers.c.process == process).values(seen_at=0))

    def strike_off(self, worker: str) -> None:
        """Forget a worker whose tickets have been taken over, unless it has come back."""
        silent = workers.c.seen_at <= self._database.now - self._timeout
        its_jobs = jobs.update().where(
            jobs.c.status == "running", jobs.c.worker.startswith(f"{worker}/", autoescape=True)
        )
        with self._database.transaction() as transaction:
            if transaction.execute(workers.delete().where(workers.c.id == worker, silent)).rowcount:
                transaction.execute(its_jobs.values(status="queued", stage=None, worker=None))
