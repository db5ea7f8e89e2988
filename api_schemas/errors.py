"""The body of every refusal: `application/problem+json`, RFC 9457."""

from api_schemas.base import Schema


class Problem(Schema):
    type: str = "about:blank"
    title: str
    status: int
    code: str
    """Stable, for programs."""
    detail: str
    """The cause, and what to do about it."""
    field: str | None = None
    """The request field at fault, as a dotted path."""
    job: str | None = None
    """With a 504: the job that will hold the result."""
