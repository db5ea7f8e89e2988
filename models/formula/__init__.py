"""The user's own formula."""

from models.formula.model import Formula

__all__ = ["Formula"]
