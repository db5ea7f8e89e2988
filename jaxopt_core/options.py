"""Typed options of algorithms, models and methods."""

from pydantic import BaseModel, ConfigDict


class Options(BaseModel):
    """Immutable and validated. A field's docstring becomes its description in the catalogue."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True, use_attribute_docstrings=True
    )
