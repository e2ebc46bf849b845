"""The one place where users' text files are opened and decoded."""

import bz2
import codecs
import gzip
import io
import logging
import lzma
import re
import zipfile
import zlib
from pathlib import Path
from typing import IO

from mse.core.errors import InputError

LARGEST_FILE = 200 * 2**20
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, member: str = "") -> str:
    """The file's text, with plain newlines and spaces.

    A compressed file is unpacked. Of a zip archive with several files, `member` names the one.
    """
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_FILE + 1)
    except OSError as error:
        cause = "is a folder" if path.is_dir() else f"cannot be read ({error.strerror})"
        raise InputError(f"{path}: {cause}; give the path of a text file") from None
    if len(content) <= LARGEST_FILE:
        content = _unpack(content, path, member)
    if len(content) > LARGEST_FILE:
        raise InputError(f"{path}: is over {LARGEST_FILE // 2**20} MB; is it the right file?")
    text = _decode(content, path)
    if "\0" in text:
        raise InputError(f"{path}: is not a text file; save it as UTF-8 text")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    # DOS programs end a file with Ctrl-Z.
    return text.rstrip("\x1a")


def unpacked_name(path: Path) -> str:
    """Its name without an ending that compression added."""
    return path.stem if path.suffix.lower() in (".gz", ".bz2", ".xz", ".zip") else path.name


def _unpack(content: bytes, path: Path, member: str) -> bytes:
    """At most one byte more than the largest file. The first bytes tell the kind, not the name."""
    try:
        with _opened(content, path, member) as file:
            content = file.read(LARGEST_FILE + 1)
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile):
        cause = "is compressed, but is damaged, locked or packed in an unusual way"
        raise InputError(f"{path}: {cause}; unpack it, or copy it again") from None
    if content[257:262] == b"ustar":
        raise InputError(f"{path}: is a tar archive; unpack it, and give the folder")
    return content


def _opened(content: bytes, path: Path, member: str) -> IO[bytes] | io.BufferedIOBase:
    packed = io.BytesIO(content)
    if content.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=packed)
    if re.match(rb"BZh\d1AY&SY", content):
        return bz2.BZ2File(packed)
    if content.startswith(b"\xfd7zXZ\0"):
        return lzma.LZMAFile(packed)
    if content.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(packed)
        return archive.open(_member_of(archive.namelist(), path, member))
    return packed


def _member_of(names: list[str], path: Path, member: str) -> str:
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise InputError(f"{path}: is not a text file; save it as UTF-8 text")
    files = [name for name in names if not name.endswith("/") and not name.startswith("__MACOSX")]
    wanted = {member.lower(), unpacked_name(path).lower()}
    chosen = [name for name in files if name.rpartition("/")[2].lower() in wanted] or files
    if len(chosen) != 1:
        raise InputError(f"{path}: holds {len(chosen)} files; unpack it, and give the one to read")
    return chosen[0]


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
