"""Which files of a folder or an archive are inputs, and which are only kept beside them."""

import os
import re
from contextlib import closing, suppress
from itertools import islice
from pathlib import Path

from scipdi.capture import archives
from scipdi.capture.records import Damaged
from scipdi.capture.source import contents_of
from scipdi.capture.streams import peek
from scipdi.common import limits
from scipdi.errors import InputError

_DOCUMENTS = {
    *(".md", ".toml", ".html", ".keylog", ".pdf", ".rtf", ".ini", ".lnk", ".url", ".msg", ".eml"),
    *(".png", ".jpg", ".jpeg", ".gif", ".bmp", ".heic", ".svg", ".mp4", ".mov"),
    *(".tif", ".tiff", ".webp", ".exe", ".dll", ".msi", ".identifier"),
    *(".md5", ".sha1", ".sha256", ".sha512", ".sig", ".pem", ".crt", ".key"),
    *(".doc", ".docx", ".xls", ".xlsx", ".xlsm", ".pptx", ".vsdx", ".odt", ".ods"),
}
_SYSTEM_FILES = re.compile(r"(?i)\..*|~\$.*|(?:eh)?thumbs\.db|__MACOSX")
_CAPTURE_NAME = re.compile(r"(?i)\.p?cap(?:ng)?[\d.]*(?:\.(?:gz|bz2|xz|zst))?$")
# Results of scipdi and key logs hold hex too.
_NO_LOG = re.compile(r'\W*(?:\{"event": "\w+", "|event,frame,)|(?m:^CLIENT_[A-Z_0]+ [0-9a-f]{64} )')
_HEAD = 4096  # bytes


def inputs_in(path: Path) -> list[str] | None:
    """The inputs in a folder or an archive, or None if the path is neither."""
    if path.is_dir():
        entries = [each for each in sorted(path.iterdir()) if not _is_ignored_name(Path(each.name))]
        files = filter(Path.is_file, entries)
        found = [inner for each in files for inner in _packed_in(each) or [each]]
        # It may hold the other network, or another night. So it is not read, but named as unread.
        found += (each / archives.INNER_FILES for each in entries if _holds_captures(each))
    elif path.is_file() and archives.members(path) is not None:
        found = _packed_in(path)
    else:
        return None
    return [
        str(each)
        for each in found
        if not (_is_ignored_name(each.relative_to(path)) or _is_note(each))
    ]


def _holds_captures(folder: Path) -> bool:
    names = (name for _, _, files in os.walk(folder) for name in files)
    return any(map(_CAPTURE_NAME.search, islice(names, limits.ARCHIVE_MEMBERS)))


def _packed_in(path: Path) -> list[Path]:
    return [path / name for name in sorted(archives.members(path) or ())]


def _is_ignored_name(path: Path) -> bool:
    return path.suffix.lower() in _DOCUMENTS or any(map(_SYSTEM_FILES.fullmatch, path.parts))


def _is_note(path: Path) -> bool:
    """Whether a file is empty, or is a text that is no log.

    In doubt it counts as an input, so that the user is told if it cannot be read.
    """
    if _CAPTURE_NAME.search(path.name):
        return False

    from scipdi.capture.formats.log.lines import encoding_of
    from scipdi.capture.formats.log.reader import holds_bytes

    with suppress(InputError, Damaged), closing(contents_of(str(path))) as contents:
        head, chunks = peek(contents, _HEAD)
        if not (encoding := encoding_of(head)):
            return not head
        is_result = _NO_LOG.search(head[:_HEAD].decode(encoding, "replace"))
        return bool(is_result) or not holds_bytes(chunks, encoding)
    return False
