"""An authority's logo, from `[licence] logo`."""

import io
import tempfile
import warnings
from pathlib import Path

from drivetest.errors import InputError
from pipelines.common.messages import message
from pipelines.report.fonts import font_files

_MOST_MB, _MOST_MEGAPIXELS = 5, 25
_PIXELS = 1200, 400  # some 550 to the inch, as it is printed
# In points, at which a PNG has one pixel each.
_SVG_PAGE = f"""#set page(width: auto, height: auto, margin: 0pt, fill: none)
#context {{
  let size = measure(image("logo.svg"))
  let factor = calc.min({_PIXELS[0]}pt / size.width, {_PIXELS[1]}pt / size.height)
  image("logo.svg", width: factor * size.width)
}}"""


def read_logo(file: Path | None) -> bytes:
    """A PNG, JPEG or SVG file as a small PNG; nothing without a file.

    Only pixels reach the report, so an SVG can run no script and fetch nothing there.
    """
    if file is None:
        return b""
    if not file.is_file():
        raise InputError(message("report.no_logo", file=file))
    if file.stat().st_size > _MOST_MB * 10**6:
        raise _too_large(file)
    content = file.read_bytes()
    if b"<svg" in content and content.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        return _from_svg(file, content)
    return _from_pixels(file, content)


def _from_svg(file: Path, content: bytes) -> bytes:
    import typst

    with tempfile.TemporaryDirectory() as folder:  # typst reads no file outside it
        Path(folder, "logo.svg").write_bytes(content)
        page = Path(folder, "logo.typ")
        page.write_text(_SVG_PAGE, "utf-8")
        fonts = [font_files()[0].parent]
        try:
            png = typst.compile(
                page, format="png", ppi=72, font_paths=fonts, ignore_system_fonts=True
            )
        except typst.TypstError as error:
            cause = str(error).partition("\n")[0].replace(folder, "")
            raise InputError(message("report.bad_svg_logo", file=file, cause=cause)) from None
    assert isinstance(png, bytes)
    return png


def _from_pixels(file: Path, content: bytes) -> bytes:
    from PIL import Image, ImageOps

    try:
        with warnings.catch_warnings(action="ignore"):
            opened = Image.open(io.BytesIO(content), formats=("PNG", "JPEG"))
        if opened.width * opened.height > _MOST_MEGAPIXELS * 10**6:
            raise _too_large(file)
        picture = ImageOps.exif_transpose(opened).convert("RGBA")
    except Image.DecompressionBombError:
        raise _too_large(file) from None
    except (OSError, SyntaxError):
        raise InputError(message("report.not_a_logo", file=file)) from None
    picture.thumbnail(_PIXELS)
    picture.info.clear()
    png = io.BytesIO()
    picture.save(png, "PNG")
    return png.getvalue()


def _too_large(file: Path) -> InputError:
    return InputError(
        message("report.large_logo", file=file, most_mb=_MOST_MB, megapixels=_MOST_MEGAPIXELS)
    )
