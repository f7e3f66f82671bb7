"""From a file's bytes to text, in the encodings that editors and spreadsheets save."""

import codecs
import re

# Windows and DOS in western and central Europe, old Macs, and Cyrillic Windows.
_CODE_PAGES = ("cp1252", "cp850", "mac_roman", "cp1250", "cp852", "cp1251")


def decoded(raw: bytes) -> tuple[str, str | None]:
    """The text with plain line ends, and the code page if one had to be guessed."""
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in raw[:2]:
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    code_page = None
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        code_page = max(_CODE_PAGES, key=lambda page: _likely_words(raw, page))
        text = raw.decode(code_page, "replace")
    return re.sub(r"\r\r?\n?", "\n", text).rstrip("\x1a"), code_page


def _likely_words(raw: bytes, code_page: str) -> int:
    """How many accented words look right in a code page. Libraries need more text to tell."""
    words = re.findall(rb"[A-Za-z\x80-\xff]{2,}", raw[: 2**16])
    texts = (each.decode(code_page, "replace") for each in words if not each.isascii())
    return sum(
        text.isalpha() and (text[1:].islower() or text.isupper()) and _one_script(text)
        for text in texts
    )


def _one_script(word: str) -> bool:
    """Whether a word is Latin, with a plain letter, or Cyrillic, with none."""
    return any(map(str.isascii, word)) != any("\u0400" <= each <= "\u04ff" for each in word)
