"""How a file is read, and what was found in it."""

from api_schemas.base import Schema


class ReadOptions(Schema):
    """Overrides for what is otherwise detected in a file."""
