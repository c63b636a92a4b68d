"""Leaflet, to be put inside a page."""

import re
from pathlib import Path

from markupsafe import Markup
from xstatic.pkg import leaflet


def leaflet_asset(name: str) -> Markup:
    """leaflet.js or leaflet.css, without its references to other files."""
    text = Path(leaflet.BASE_DIR, name).read_text("utf-8")
    text = re.sub(r"//# sourceMappingURL=.*|(background-image|behavior): url\(.*?\);", "", text)
    return Markup(text)
