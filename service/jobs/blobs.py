"""Datasets and results, kept where every worker can reach them: in PostgreSQL, or in files beside SQLite."""

import io
import os
import time
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, Literal

import sqlalchemy as sa

from service.jobs.database import Database, Transaction, storage_errors
from service.jobs.tables import blobs, jobs

Name = Literal["data", "result"]

_IN_MEMORY = 2**18
_PIECE = 2**22
SWEEP_SECONDS = 3600
"""How often to look for files without a job, and how old they must be."""

_INSERT = blobs.insert()
_PIECES = (
    sa.select(blobs.c.content)
    .where(blobs.c.job == sa.bindparam("job"), blobs.c.name == sa.bindparam("name"))
    .order_by(blobs.c.piece)
)


class Spool:
    """Bytes on their way to the store: in memory while they are few, then in a file."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._stream: BinaryIO = io.BytesIO()
        self.path: Path | None = None
        self.size = 0

    def write(self, content: bytes | memoryview) -> None:
        with storage_errors():
            if self.path is None and self.size + len(content) > _IN_MEMORY:
                held = b"".join(self.pieces())
                self.path = self._folder / uuid.uuid4().hex
                self._stream = self.path.open("w+b")
                self._stream.write(held)
            self._stream.write(content)
        self.size += len(content)

    def pieces(self, size: int = _PIECE) -> Iterator[bytes]:
        with storage_errors():
            self._stream.seek(0)
            while piece := self._stream.read(size):
                yield piece

    def flush(self, durable: bool) -> None:
        with storage_errors():
            self._stream.flush()
            if durable and self.path:
                os.fsync(self._stream.fileno())

    def close(self) -> None:
        if self.path:
            self.path.unlink(missing_ok=True)
        with storage_errors():
            self._stream.close()


class Blobs:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._incoming = database.folder("incoming")
        self._kept = database.folder("blobs")

    def spool(self) -> Spool:
        return Spool(self._incoming)

    def put(self, transaction: Transaction, job: str, name: Name, spool: Spool, durable: bool) -> None:
        """Store a flushed spool."""
        row = {"job": job, "name": name, "piece": 0}
        if self._database.is_sqlite and spool.path:
            transaction.execute(_INSERT, {**row, "content": None})
            spool.path.replace(self._path(job, name))
            if durable:
                _sync_folder(self._kept)
            return
        for number, piece in enumerate(spool.pieces() if spool.size else [b""]):
            transaction.execute(_INSERT, {**row, "piece": number, "content": piece})

    def locate(self, job: str, name: Name) -> bytes | Path:
        """Raises KeyError if the job has been deleted."""
        if self._database.is_sqlite:
            pieces = [row.content for row in self._database.rows(_PIECES, {"job": job, "name": name})]
        else:
            pieces = self._read_binary(job, name)
        if not pieces:
            raise KeyError(job)
        return self._path(job, name) if pieces[0] is None else b"".join(pieces)

    def _read_binary(self, job: str, name: Name) -> list[bytes]:
        # In the text protocol, which SQLAlchemy uses, every byte would travel as two hex digits.
        import psycopg

        with self._database.transaction() as transaction:
            driver = transaction.connection.connection.driver_connection
            assert driver is not None
            query = f"SELECT content FROM {blobs.name} WHERE job = %s AND name = %s ORDER BY piece"
            try:
                pieces = [content for (content,) in driver.execute(query, (job, name), binary=True)]
                driver.commit()
            except psycopg.Error as error:
                raise ConnectionError(str(error)) from error
        return pieces

    def read(self, job: str, name: Name) -> bytes:
        content = self.locate(job, name)
        with storage_errors():
            try:
                return content.read_bytes() if isinstance(content, Path) else content
            except FileNotFoundError:
                raise KeyError(job) from None

    def remove_files(self, deleted_jobs: Iterable[str]) -> None:
        with storage_errors():
            for job in deleted_jobs:
                self._path(job, "data").unlink(missing_ok=True)
                self._path(job, "result").unlink(missing_ok=True)

    def sweep(self) -> None:
        """Remove the files that a crash left without a job."""
        with storage_errors():
            known = {row.id for row in self._database.rows(sa.select(jobs.c.id))} if self._database.is_sqlite else ()
            for path in [*self._incoming.iterdir(), *self._kept.iterdir()]:
                if path.stem not in known and _age(path) > SWEEP_SECONDS:
                    path.unlink(missing_ok=True)

    def _path(self, job: str, name: Name) -> Path:
        return self._kept / f"{job}.{name}"


def _age(path: Path) -> float:
    try:
        return time.time() - path.stat().st_mtime
    except FileNotFoundError:
        return 0.0


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
