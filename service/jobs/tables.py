"""What is stored beside the queue's own tables."""

import sqlalchemy as sa

FORMAT_VERSION = 1
UNFINISHED = ("queued", "running")

metadata = sa.MetaData()

stored_format = sa.Table("swarmfit_format", metadata, sa.Column("version", sa.Integer, primary_key=True))

jobs = sa.Table(
    "swarmfit_jobs",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    # The parts of a spread job, and its view, report and exports, are jobs too, owned by their parent's id.
    sa.Column("parent", sa.ForeignKey("swarmfit_jobs.id", ondelete="CASCADE"), index=True),
    sa.Column("owner", sa.Text, nullable=False),
    sa.Column("task", sa.Text, nullable=False),
    sa.Column("spec", sa.Text, nullable=False),
    sa.Column("source", sa.Text),  # "file" or "json"; null without data
    sa.Column("filename", sa.Text),
    sa.Column("waiting", sa.Boolean, nullable=False),
    sa.Column("idempotency_key", sa.Text),
    sa.Column("fingerprint", sa.Text),
    sa.Column("request_id", sa.Text),
    sa.Column("status", sa.Text, nullable=False, default="queued", index=True),
    sa.Column("progress", sa.Double, nullable=False, default=0.0),
    sa.Column("stage", sa.Text),
    sa.Column("error", sa.Text),
    sa.Column("media_type", sa.Text),
    sa.Column("ticket", sa.Text),  # the one queue entry that may run the job; null while its parts run
    sa.Column("worker", sa.Text),
    sa.Column("attempts", sa.Integer, nullable=False, default=0),
    sa.Column("parts", sa.Integer, nullable=False, default=0),
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Column("started_at", sa.Double),
    sa.Column("finished_at", sa.Double, index=True),
    sa.UniqueConstraint("owner", "idempotency_key"),
    sa.Index("ix_swarmfit_jobs_newest", "owner", "created_at"),
)

blobs = sa.Table(
    "swarmfit_blobs",
    metadata,
    sa.Column("job", sa.ForeignKey("swarmfit_jobs.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("piece", sa.Integer, primary_key=True),
    sa.Column("content", sa.LargeBinary),  # null when the bytes are in a file
)

workers = sa.Table(
    "swarmfit_workers",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("process", sa.Text, nullable=False),
    sa.Column("seen_at", sa.Double, nullable=False),
    sa.Column("device", sa.Text, nullable=False),
    sa.Column("compilations", sa.Integer, nullable=False),
    sa.Column("compile_seconds", sa.Double, nullable=False),
)
