"""What all wire types share."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field, GetJsonSchemaHandler, model_validator
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema


class Schema(BaseModel):
    """Unknown fields are errors, and numbers are finite."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True, use_attribute_docstrings=True)


class Choice(Schema):
    """A bare name, or an object with `name` and options. The catalogue lists the options of each name."""

    model_config = ConfigDict(extra="allow")

    name: str = Field(max_length=100)

    @model_validator(mode="before")
    @classmethod
    def _accept_bare_name(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: CoreSchema, handler: GetJsonSchemaHandler) -> JsonSchemaValue:
        as_object = handler.resolve_ref_schema(handler(schema))
        return as_object if "anyOf" in as_object else {"anyOf": [{"type": "string"}, dict(as_object)]}

    @property
    def options(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


class Notice(Schema):
    """Something the reader of a result should know."""

    code: str
    """Stable, for programs."""
    message: str
    """For people."""
