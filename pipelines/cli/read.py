"""The command that shows a file as it is understood."""

import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

import pipelines
from drivetest import InputError
from pipelines.cli import show
from pipelines.cli.app import app
from pipelines.common.messages import message

_CONTENTS = (
    "log, gps, spectrum, calibration, pattern, transmitters, profile, shapes, population, raster "
    "or streets"
)


@app.command()
def read(
    file: Annotated[Path, typer.Argument(help="Any input file, a folder of traces or a campaign.")],
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="OURS=YOURS", help="Name a column, as in field_dbuvm=E_field."),
    ] = None,
    gps: Annotated[Path | None, typer.Option(help="NMEA or GPX with the log's positions.")] = None,
    timezone: Annotated[str | None, typer.Option(help="Such as UTC or Europe/Berlin.")] = None,
    time_format: Annotated[str | None, typer.Option(help='Such as "%d/%m/%Y %H:%M:%S".')] = None,
    frequency_mhz: Annotated[float | None, typer.Option(help="The channel in spectra.")] = None,
    bandwidth_mhz: Annotated[float | None, typer.Option(help="That channel's width.")] = None,
    key: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Any key of a log, as in crs=EPSG:25832."),
    ] = None,
    content: Annotated[str | None, typer.Option(help=f"If mistaken: {_CONTENTS}.")] = None,
) -> None:
    """Print what is understood of a file, as CSV."""
    keys: dict[str, Any] = {"gps": gps, "timezone": timezone, "time_format": time_format}
    keys |= {"content": content, "frequency_mhz": frequency_mhz, "bandwidth_mhz": bandwidth_mhz}
    keys["columns"] = {
        ours: _header(yours) for ours, yours in _pairs(column, "--column", "level_dbm=Power")
    }
    show.table(pipelines.read(file, **keys | log_keys(key)))


def log_keys(given: list[str] | None) -> dict[str, Any]:
    """The keys of a log that `--set` gives."""
    keys: dict[str, Any] = {}
    for name, value in _pairs(given, "--set", "date=2026-03-01"):
        if name in ("file", "content", "frequency_mhz", "bandwidth_mhz"):
            raise InputError(message("command.key_not_here", key=name))
        keys[name] = value
        if name != "sheet":  # a sheet may be called 2024
            keys[name] = _value(value)
    return keys


def _pairs(given: list[str] | None, option: str, example: str) -> list[tuple[str, str]]:
    for pair in given or ():
        if "=" not in pair:
            raise InputError(message("command.no_value", option=option, pair=pair, example=example))
    return [(name.strip(), value) for name, _, value in (p.partition("=") for p in given or ())]


def _header(text: str) -> str | int:
    """A small number is the column's position."""
    if text.isascii() and text.isdigit() and len(text) < 3:
        return int(text)
    return text


def _value(text: str) -> Any:
    """As campaign.toml would read it, but text needs no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text
