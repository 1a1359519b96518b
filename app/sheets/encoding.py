"""Bytes to text, in the encodings that Excel, Notepad and PowerShell write."""

import codecs
import re
import unicodedata

from app.sheets.errors import Fault, SheetError

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGE = re.compile(r"utf-(8|16|32).*|cp\d+|iso8859-\d+|mac-.+|koi8-.+|gb.+|big5.*|euc_.+|shift_jis.*")
_UTF8_LETTER = rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}"
# Not Western text: a letter in UTF-8, a run of high bytes, or the lead byte of a Japanese letter.
_NOT_WESTERN = re.compile(_UTF8_LETTER + rb"|[\xa1-\xff]{3}|[\x81-\x83\x86-\x89\x8d\x8f\x90\x9d]")


def decode(data: bytes, encoding: str | None = None) -> str:
    """The text of a file, with accents composed so that equal names compare equal."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or (_code_page(encoding) if encoding else _detect(data))
    try:
        return unicodedata.normalize("NFC", data.decode(encoding))
    except UnicodeDecodeError as error:
        raise _undecodable(data, error.start, encoding) from None


def _code_page(name: str) -> str:
    try:
        if _CODE_PAGE.fullmatch(codecs.lookup(name).name):
            return name
    except (LookupError, ValueError):
        pass
    raise SheetError(Fault(f"{name!r} is not a known encoding, such as utf-8 or cp1251", "encoding"))


def _detect(data: bytes) -> str:
    start = data[:200]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(start) / 4:
            return encoding
    try:
        data.decode()
    except UnicodeDecodeError as error:
        if _NOT_WESTERN.search(data):
            raise _undecodable(data, error.start, "UTF-8 or Windows-1252") from None
        return "cp1252"
    return "utf-8"


def _undecodable(data: bytes, position: int, encoding: str) -> SheetError:
    line = data.count(b"\n", 0, position) + 1
    message = f"line {line} is not {encoding} text (byte 0x{data[position]:02x}); save the file as UTF-8"
    return SheetError(Fault(message, "encoding"))
