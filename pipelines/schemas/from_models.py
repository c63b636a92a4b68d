"""The JSON Schemas, made from the models that read campaign.toml and write summary.json."""

import ast
import inspect
from itertools import pairwise

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema
from pydantic_core import core_schema

from pipelines.campaign.model import Campaign
from pipelines.campaign.services import ListedService
from pipelines.campaign.transmitter_list import TransmitterList
from pipelines.common.doubts import NEVER_ACCEPTED, Check
from pipelines.common.record import Record
from pipelines.results.services.records import ServicesSummary
from pipelines.results.summary import Summary
from pipelines.results.summary.settings import CriteriaSettings
from pipelines.schemas.descriptions import key_tables, meanings_of

_DIALECT = "http://json-schema.org/draft-07/schema#"  # the latest that TOML editors know


class _Draft7(GenerateJsonSchema):
    """What both schemas have in common."""

    def field_title_should_be_set(self, schema: object) -> bool:
        """A title would only repeat the key."""
        return False

    def tuple_schema(self, schema: core_schema.TupleSchema) -> JsonSchemaValue:
        """Draft 7 lists a tuple's members under `items`."""
        described = super().tuple_schema(schema)
        described["items"] = described.pop("prefixItems")
        return described


class _AsWritten(_Draft7):
    """A file that drivetest writes."""

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        """A default means nothing to a program that reads the file."""
        return self.generate_inner(schema["schema"])

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        """Every key is there, and a later release may add more."""
        described = super().model_schema(schema)
        described.pop("additionalProperties", None)
        for key, meaning in _docstrings(schema["cls"]).items():
            described["properties"].get(key, {})["description"] = meaning
        optional = getattr(schema["cls"], "ONLY_IF_SET", ())
        if schema["cls"] is not CriteriaSettings:  # which leaves out what is not set
            described["required"] = [key for key in described["properties"] if key not in optional]
        return described


def _docstrings(record: type) -> dict[str, str]:
    """The docstring below each field. Pydantic could find them, but would do so in every run."""
    found = {}
    for owner in reversed(record.__mro__):
        if not issubclass(owner, Record):
            continue
        (definition,) = ast.parse(inspect.getsource(owner)).body
        assert isinstance(definition, ast.ClassDef)
        for lines in pairwise(definition.body):
            match lines:
                case ast.AnnAssign(ast.Name(key)), ast.Expr(ast.Constant(str(meaning))):
                    found[key] = inspect.cleandoc(meaning)
    return found


class _AsTyped(_Draft7):
    """A TOML file that a user writes."""

    def nullable_schema(self, schema: core_schema.NullableSchema) -> JsonSchemaValue:
        """TOML has no null. The key is left out instead."""
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        """Only a default that an editor could fill in as a value."""
        described = super().default_schema(schema)
        if not isinstance(described.get("default"), str | int | float | list):
            described.pop("default", None)
        return described

    def str_schema(self, schema: core_schema.StringSchema) -> JsonSchemaValue:
        """Such text as a serial number may be written without quotes."""
        described = super().str_schema(schema)
        if schema.get("coerce_numbers_to_str"):
            described["type"] = ["string", "number"]
        return described

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        """An unknown key is refused, as in `Section`."""
        return super().model_schema(schema) | {"additionalProperties": False}


def summary_schema() -> JsonSchemaValue:
    """The schema of the summary.json that `drivetest run` writes."""
    return {"$schema": _DIALECT, **Summary.model_json_schema(schema_generator=_AsWritten)}


def services_schema() -> JsonSchemaValue:
    """The schema of the summary.json of a campaign with [[service]] tables."""
    return {"$schema": _DIALECT, **ServicesSummary.model_json_schema(schema_generator=_AsWritten)}


def campaign_schema() -> JsonSchemaValue:
    """The schema of campaign.toml as users write it.

    It knows each key with its type and its range. Whether the keys agree with each other, and
    whether a choice is spelt in a way that drivetest knows, shows only when the campaign is read.
    """
    _, schema = models_json_schema(
        [(model, "validation") for model in (Campaign, TransmitterList, ListedService)],
        schema_generator=_AsTyped,
    )
    tables = schema["$defs"]
    campaign = tables.pop("Campaign")
    _allow_lists(tables["Transmitter"], tables.pop("TransmitterList"))
    several = {"type": "array", "items": {"$ref": "#/$defs/ListedService"}, "minItems": 1}
    campaign["properties"]["service"] = {"anyOf": [campaign["properties"]["service"], several]}
    manual = key_tables()
    for section in (campaign, *tables.values()):
        keys = section.get("properties", {})
        for key, meaning in meanings_of(keys.keys(), manual).items():
            keys[key]["description"] = meaning
    checks = [str(check) for check in Check if check not in NEVER_ACCEPTED]
    campaign["properties"]["accept"] |= {
        "properties": {check: {"type": "string", "minLength": 1} for check in checks},
        "additionalProperties": False,
    }
    return {"$schema": _DIALECT, **campaign, "$defs": tables}


def _allow_lists(transmitter: JsonSchemaValue, listed: JsonSchemaValue) -> None:
    """A [[transmitter]] is one transmitter, or else a `file` whose rows share its other keys."""
    only_with_file = [key for key in listed["properties"] if key not in transmitter["properties"]]
    transmitter["properties"] |= listed["properties"]
    transmitter["dependencies"] = {key: ["file"] for key in only_with_file}
    transmitter["if"] = {"required": ["file"]}
    transmitter["else"] = {"required": transmitter.pop("required")}


SCHEMAS = {
    "campaign.schema.json": campaign_schema,
    "summary.schema.json": summary_schema,
    "services.schema.json": services_schema,
}
