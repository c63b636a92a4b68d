"""Blocks to PDF, by typst, with the fonts that matplotlib ships."""

import json
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

import matplotlib as mpl
import typst
from matplotlib.ft2font import FT2Font

from drivetest.errors import InputError
from pipelines.report.blocks import Block, paragraph
from pipelines.report.figures import Plot

_TEMPLATE = Path(__file__).parent / "templates" / "report.typ"
_FONTS = ("DejaVuSans.ttf", "DejaVuSans-Bold.ttf", "DejaVuSansMono.ttf")
# Punctuation after a right-to-left name would draw the figures that follow into the name.
_AFTER_A_NAME = re.compile("([\u0590-\u08ff][ 0-9]*?)(?=[,:;'] | \\(serial|\\. )")


def pdf(
    blocks: list[Block], *, title: str, kicker: str, footer: str, simulated: bool, font: Path | None
) -> bytes:
    """The same blocks give the same bytes: there is no date, and no font of the system's."""
    fonts = [Path(mpl.get_data_path(), "fonts", "ttf", name) for name in _FONTS]
    fonts += [font] if font else []
    data = {"title": title, "kicker": kicker, "footer": footer, "simulated": simulated}
    if missing := _unprintable(_json(data | {"blocks": blocks}), [fonts[0], *fonts[len(_FONTS) :]]):
        note = (
            f"{len(missing)} characters, such as U+{ord(min(missing)):04X}, are in none of the "
            "fonts, and print as boxes. Name a font that has them with font under [licence]."
        )
        blocks = [paragraph(note, "note"), *blocks]
    text = _AFTER_A_NAME.sub("\\1\u200e", _json(data | {"blocks": blocks}))
    text = re.sub(r"(?<=\d) (?=%|dB)", "\N{NO-BREAK SPACE}", text)
    with tempfile.TemporaryDirectory() as folder:
        for index, file in enumerate(fonts):
            shutil.copyfile(file, Path(folder, f"{index}{file.suffix}"))
        return typst.compile(
            Path(shutil.copyfile(_TEMPLATE, Path(folder, "report.typ"))),
            font_paths=[Path(folder)],
            ignore_system_fonts=True,
            sys_inputs={"data": text},
        )


def _json(data: dict[str, Any]) -> str:
    def plain(plot: Plot) -> dict[str, str]:
        return {"svg": plot.svg.decode(), "caption": plot.caption}

    return json.dumps(data, ensure_ascii=False, default=plain)


def _unprintable(text: str, fonts: list[Path]) -> set[str]:
    missing = {character for character in set(text) if character.isprintable()}
    for font in fonts:
        try:
            missing -= set(map(chr, FT2Font(str(font)).get_charmap()))
        except (OSError, RuntimeError):
            raise InputError(f"{font}: no such font. Name a .ttf, .otf or .ttc file.") from None
    return missing
