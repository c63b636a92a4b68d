"""Translation in pages: for Jinja templates, and for the scripts that run in a browser."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipelines.common.language import _, current, ngettext, pgettext, speaking, translation_notice

if TYPE_CHECKING:
    from starlette.types import ASGIApp, Receive, Scope, Send

_SCRIPT = Path(__file__).with_name("language.js")
_IN_BROWSER = (".js", ".mjs", ".html", ".json")


def page_script(*folders: str) -> str:
    """language.js with its catalogue, in the language spoken. It is safe inside <script>.

    `folders`, such as "pipelines/report", keep the catalogue to the words of the scripts there.
    """
    language = current()
    if folders:
        folders += ("pipelines/common/language.js",)  # it has words of its own
    words = {
        "\x04".join(filter(None, key)): forms
        for key, forms in language.entries.items()
        if any(
            file.endswith(_IN_BROWSER) and file.startswith(folders or "")
            for file in language.files[key]
        )
    }
    spoken = {
        "code": language.code,
        "direction": language.direction,
        "notice": translation_notice(),
        "plurals": [language.plural(count) for count in range(200)],
        "words": words,
    }
    data = json.dumps(spoken, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c")
    return f"globalThis.LANGUAGE = {data};\n{_SCRIPT.read_text('utf-8')}"


def speaking_app(app: "ASGIApp", code: str) -> "ASGIApp":
    """A web application that answers every request in one language."""

    async def answer(scope: "Scope", receive: "Receive", send: "Send") -> None:
        with speaking(code):
            await app(scope, receive, send)

    return answer


# For `Environment.globals`. `language()` has the `code` and the `direction` for <html>.
TEMPLATE_GLOBALS: dict[str, Any] = {
    "_": _,
    "ngettext": ngettext,
    "pgettext": pgettext,
    "language": current,
    "page_script": page_script,
    "translation_notice": translation_notice,
}
