"""What every table of a settings file has in common."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from drivetest.criteria.modes import choose
from drivetest.errors import choices_hint
from pipelines.common.messages import message


class UnknownKeyError(ValueError):
    """A key that its table does not have."""

    def __init__(self, key: str, valid: list[str]) -> None:
        super().__init__(message("setting.unknown_key", key=key, choices=choices_hint(key, valid)))
        self.key = key


class Section(BaseModel):
    """One table of a settings file. It is frozen, and refuses a key that it does not know."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        for key, value in data.items():
            if key not in cls.model_fields:
                raise UnknownKeyError(key, list(cls.model_fields))
            # pydantic would take true for the number 1.
            if isinstance(value, bool) and cls.model_fields[key].annotation is not bool:
                raise ValueError(message("setting.not_boolean", key=key))
        return data

    def given(self, *keys: str) -> list[str]:
        """Those of the keys that have a value."""
        return [key for key in keys if getattr(self, key) is not None]

    def files(self) -> Iterator[Path]:
        """Every file that this table, or one inside it, names. Each comes once."""
        paths: list[Path] = []
        for _, value in self:
            items = value
            if not isinstance(value, list):
                items = [value]
            for item in items:
                if isinstance(item, Path):
                    paths.append(item)
                elif isinstance(item, Section):
                    paths += item.files()
        yield from dict.fromkeys(paths)

    def at_most_one(self, *keys: str) -> None:
        """Refuse more than one of these keys, which are ways of saying one thing."""
        if len(given := self.given(*keys)) > 1:
            raise ValueError(message("setting.same_thing", keys=given))


def _beside_the_settings(path: Path, info: ValidationInfo) -> Path:
    if not info.context:
        return path
    # A campaign written on the van's Windows laptop must also open elsewhere.
    return Path(info.context["folder"], str(path).replace("\\", "/"))


File = Annotated[Path, AfterValidator(_beside_the_settings)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
Percent = Annotated[float, Field(ge=0, le=100)]
Loss = Annotated[float, Field(ge=0, le=100)]
Decibels = Annotated[float, Field(ge=-100, le=100)]
Spread = Annotated[float, Field(ge=0, le=20)]


def one_of(*names: str) -> BeforeValidator:
    """Accept any of `names`, whatever its case, spaces and hyphens."""
    # An editor offers the names, and does not refuse another spelling.
    offered = WithJsonSchema({"anyOf": [{"enum": list(names)}, {"type": "string"}]})
    return BeforeValidator(
        lambda given: choose("the value", str(given), names),
        json_schema_input_type=Annotated[str, offered],
    )
