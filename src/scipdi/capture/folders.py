"""Which files of a folder or an archive are inputs, and which are only kept beside them."""

import re
from pathlib import Path

from scipdi.capture import archives
from scipdi.capture.source import head_of
from scipdi.errors import InputError

_DOCUMENTS = {
    *(".md", ".toml", ".html", ".keylog", ".pdf", ".rtf", ".ini", ".lnk", ".url", ".msg", ".eml"),
    *(".png", ".jpg", ".jpeg", ".gif", ".bmp", ".heic", ".svg", ".mp4", ".mov"),
    *(".doc", ".docx", ".xls", ".xlsx", ".xlsm", ".pptx", ".vsdx", ".odt", ".ods"),
}
_SYSTEM_FILES = re.compile(r"(?i)\..*|~\$.*|(?:eh)?thumbs\.db|__MACOSX")
_CAPTURE_NAME = re.compile(r"(?i)\.p?cap")
# Results of scipdi and key logs hold hex too.
_NO_LOG = re.compile(r'\W*(?:\{"event": "\w+", "|event,frame,)|(?m:^CLIENT_[A-Z_0]+ [0-9a-f]{64} )')
_LONGEST_NOTE = 2**18


def inputs_in(path: Path) -> list[str] | None:
    """None if it is neither a folder nor an archive."""
    if path.is_dir():
        files = [each for each in sorted(path.iterdir()) if each.is_file()]
        files = [each for each in files if not _has_other_name(Path(each.name))]
        found = [inner for each in files for inner in _packed_in(each) or [each]]
    elif path.is_file() and archives.members(path) is not None:
        found = _packed_in(path)
    else:
        return None
    return [
        str(each)
        for each in found
        if not (_has_other_name(each.relative_to(path)) or _is_note(each))
    ]


def _packed_in(path: Path) -> list[Path]:
    return [path / name for name in sorted(archives.members(path) or ())]


def _has_other_name(path: Path) -> bool:
    return path.suffix.lower() in _DOCUMENTS or any(map(_SYSTEM_FILES.fullmatch, path.parts))


def _is_note(path: Path) -> bool:
    """In doubt it is an input, so that it is named if it cannot be read."""
    if _CAPTURE_NAME.search(path.name):
        return False

    from scipdi.capture.formats.log.lines import encoding_of
    from scipdi.capture.formats.log.reader import survey

    try:
        head = head_of(str(path), _LONGEST_NOTE)
    except InputError:
        return False
    if not (encoding := encoding_of(head)):
        return not head
    if _NO_LOG.search(head[:4096].decode(encoding, "replace")):
        return True
    return len(head) < _LONGEST_NOTE and not survey(head, encoding)
