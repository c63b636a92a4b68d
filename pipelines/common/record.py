"""What every part of a summary.json has in common."""

import math
from numbers import Integral
from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    PlainSerializer,
    PlainValidator,
    SerializerFunctionWrapHandler,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    field_validator,
    model_serializer,
)

from pipelines.common.language import Words, in_english
from pipelines.common.messages import Message

_DECIMALS = 7


def as_json(value: Any) -> Any:
    """Plain types, without the last digits that differ between machines. NaN becomes None."""
    if isinstance(value, dict):
        return {key: as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if isinstance(value, Message):
        return str(value)
    if not isinstance(value, float):
        return value
    if not math.isfinite(value):
        return None
    return round(float(value), _DECIMALS) + 0.0


def with_words(checked: Any, given: Any) -> Any:
    """Put back the `Words` that pydantic made plain strings of, for a report to retell."""
    if isinstance(given, Words):
        return given
    if isinstance(given, list) and type(checked) in (list, tuple):
        return type(checked)(map(with_words, checked, given))
    if isinstance(given, dict) and isinstance(checked, dict):
        return {key: with_words(item, given.get(key)) for key, item in checked.items()}
    return checked


def _number(value: Any) -> Any:
    if value is None:  # it was NaN
        return None
    if isinstance(value, Integral):
        return int(value)
    return as_json(float(value))


# Unlike a plain `float`, it leaves a whole number whole: 100 is not written as 100.0.
Number = Annotated[
    float,
    PlainValidator(_number),
    PlainSerializer(lambda value: value),
    WithJsonSchema({"type": "number"}),
]
Interval = tuple[Number, Number]  # the low end, and the high end


class Record(BaseModel):
    """A part of summary.json. The docstring below each field describes it in the JSON Schema.

    Its values pass through `as_json`, so they are exactly those of the file. A field that holds
    another record also takes any object with the same attributes, such as a dataclass.
    """

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        from_attributes=True,
        protected_namespaces=(),
        defer_build=True,
    )

    @field_validator("*", mode="wrap")
    @classmethod
    def _as_in_the_file(cls, value: Any, check: ValidatorFunctionWrapHandler) -> Any:
        plain = as_json(value)
        return with_words(check(plain), plain)

    def replaced(self, **fields: object) -> Self:
        """A copy with other values in these fields. Unlike `model_copy`, it checks them."""
        return self.model_validate(dict(self) | fields)

    def as_dict(self) -> dict[str, Any]:
        """The record as it stands in summary.json, which is English in any language."""
        return in_english(self).model_dump(mode="json")


class SparseRecord(Record):
    """A record whose keys in `ONLY_IF_SET` are left out of the file while they are None."""

    ONLY_IF_SET: ClassVar[tuple[str, ...]] = ()

    @model_serializer(mode="wrap")
    def _without_unset(self, serialise: SerializerFunctionWrapHandler) -> dict[str, Any]:
        unset = {key for key in self.ONLY_IF_SET if getattr(self, key) is None}
        return {key: value for key, value in serialise(self).items() if key not in unset}
