"""Reading campaign.toml, with errors in the file's own terms."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from drivetest.errors import InputError
from pipelines.campaign.model import FORMAT_VERSION, Campaign
from pipelines.readers.text import read_text

FILE_NAME = "campaign.toml"
_MAX_BYTES = 2**22

Model = TypeVar("Model", bound=BaseModel)


def campaign_file(path: Path) -> Path:
    """The campaign's file, given that or its folder."""
    return path / FILE_NAME if path.is_dir() else path


def load_campaign(path: Path, notes: list[str]) -> Campaign:
    path = campaign_file(path)
    try:
        data = tomllib.loads(read_text(path, notes, _MAX_BYTES))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path}: {error}. A campaign is a TOML file: put text in straight quotes, write "
            "decimals with a point and folders with /. `drivetest init` writes an example."
        ) from None
    if data.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise InputError(
            f"{path}: format_version is {data['format_version']!r}, and this drivetest reads "
            f"{FORMAT_VERSION}. Install a newer drivetest."
        )
    return validated(Campaign, data, str(path), folder=path.parent)


def validated(
    model: type[Model], data: Mapping[str, Any], place: str, folder: Path | None = None
) -> Model:
    try:
        return model.model_validate(data, context={"folder": folder} if folder else None)
    except ValidationError as error:
        problems = dict.fromkeys(f"{place}{_explain(item)}" for item in error.errors())
        raise InputError("\n".join(problems)) from None


def _explain(problem: Mapping[str, Any]) -> str:
    key = "".join(
        f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in problem["loc"]
    ).lstrip(".")
    match problem["type"]:
        case "value_error":
            cause = str(problem["ctx"]["error"])
        case "missing":
            cause = "this is missing. Add it."
        case "list_type" if len(problem["loc"]) == 1:
            cause = f"there may be several, so write [[{key}]] with double brackets."
        case "model_type":
            cause = "this is a table of keys. Write its name in single brackets, the keys below."
        case _:
            should = problem["msg"].replace("Input should", "it should").split(", unable")[0]
            cause = f"{str(problem['input'])[:60]!r} will not do: {should}. Correct it."
    return f", {key}: {cause}" if key else f": {cause}"
