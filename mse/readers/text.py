"""The one place where users' text files are opened and decoded."""

import codecs
import logging
from pathlib import Path

from mse.errors import InputError

LARGEST_FILE = 200 * 2**20
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """The file's text, with plain newlines and spaces."""
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_FILE + 1)
    except OSError as error:
        cause = "is a folder" if path.is_dir() else f"cannot be read ({error.strerror})"
        raise InputError(f"{path}: {cause}; give the path of a text file") from None
    if len(content) > LARGEST_FILE:
        raise InputError(f"{path}: is over {LARGEST_FILE // 2**20} MB; is it the right file?")
    text = _decode(content, path)
    if "\0" in text:
        raise InputError(f"{path}: is not a text file; save it as UTF-8 text")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    # DOS programs end a file with Ctrl-Z.
    return text.rstrip("\x1a")


def _decode(content: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and content.count(0) > len(content) // 4:
        encoding = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding or b"\0" in content:
            raise InputError(f"{path}: is damaged or is not text; save it as UTF-8") from None
    # Only names and comments can be affected, because numbers and keys are ASCII.
    logging.getLogger("mse").warning(
        "%s: is not UTF-8, so it was read as Windows-1252; if names look wrong, save it as UTF-8",
        path,
    )
    return content.decode("cp1252", errors="replace")
