"""What a CSV file needs so that Excel shows its names in any script."""

import codecs
import re
from collections.abc import Iterable
from typing import BinaryIO

# The signs in drivetest's own words do not count: they give no reason to change a plain file.
_OF_A_NAME = re.compile("[^\\x00-\\x7f\N{NO-BREAK SPACE}µσ§°²±×−–…“”]")


def mark_as_utf8(file: BinaryIO, texts: Iterable[str]) -> None:
    """Begin the file with a byte order mark, if one of its `texts` would be garbled without.

    Excel reads a file without the mark in the computer's own code page. But a script that opens
    the file as plain UTF-8 finds the mark in the first column's name. So a file in ASCII gets
    none, and nor does a pipe, which only a program reads.
    """
    if file.seekable() and _OF_A_NAME.search("".join(texts)):
        file.write(codecs.BOM_UTF8)
