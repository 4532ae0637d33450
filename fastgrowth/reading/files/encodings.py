"""Telling a text's encoding from its bytes."""

from __future__ import annotations

import codecs
import re

from ...errors import InputError
from ..request import Request, option

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 4_000_000  # bytes that are enough to tell a code page
_UTF16_SAMPLE = 4096  # bytes
# In UTF-16, the high byte of a digit or a Latin letter is zero. So zeros are common, and on one side.
_LEAST_ZEROS, _ZEROS_ON_ONE_SIDE = 1 / 8, 4
_VALID_FOR_EACH_STRAY = 2  # characters of UTF-8. Chance makes fewer from another code page.
_LOWER_CASE_CYRILLIC = 0.65  # of the high bytes. In Chinese about a fifth are in that range.


def decoded(content: bytes, request: Request) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), request.encoding)
    encoding = encoding or _unmarked_utf16(content)
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{encoding!r} is not a known encoding. Try utf-8, cp1252 or gb18030.") from None
    except UnicodeError:
        return _decoded_by_guess(content, encoding, request)


def _decoded_by_guess(content: bytes, failed: str | None, request: Request) -> str:
    if failed == "utf-8-sig" or (failed is None and _is_mostly_utf8(content)):
        request.note("Some bytes are not UTF-8 like the rest, and were read as cp1252.")
        text = content.decode("utf-8-sig", "surrogateescape")
        return re.sub("[\udc80-\udcff]", lambda x: bytes([ord(x[0]) & 0xFF]).decode("cp1252", "replace"), text)
    if failed:
        raise InputError(
            f"it is cut short, or is not {failed} text. Copy it again, or give {option('encoding')}."
        ) from None
    encoding = _code_page(content)
    request.note(f"The text is not UTF-8, and was read as {encoding}. If names look wrong, give {option('encoding')}.")
    return content.decode(encoding, "replace")


def _unmarked_utf16(content: bytes) -> str | None:
    sample = content[:_UTF16_SAMPLE]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) <= max(_ZEROS_ON_ONE_SIDE * min(even, odd), _LEAST_ZEROS * len(sample)):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _is_mostly_utf8(content: bytes) -> bool:
    """Chinese code pages make some valid UTF-8 by chance, but seldom of Latin letters or whole Chinese characters."""
    text = content[:_SAMPLE].decode("utf-8", "replace")
    return len(re.findall("[\xa0-\xff\u4e00-\u9fff]", text)) > _VALID_FOR_EACH_STRAY * text.count("\ufffd")


def _code_page(content: bytes) -> str:
    """Chinese and Cyrillic come in runs of high bytes, and accents singly. Common Chinese has a range of its own."""
    runs = re.findall(rb"[\x80-\xff]+", content[:_SAMPLE])
    high = sum(map(len, runs))
    common = sum(len(run) for run in runs if re.fullmatch(rb"(?:[\xa1-\xa6\xb0-\xd7][\xa1-\xfe])+", run))
    if common > high / 2:
        return "gb18030"
    if sum(len(run) for run in runs if len(run) > 2) <= high / 2:
        return "cp1252"
    lower_case = sum(byte >= 0xE0 for byte in b"".join(runs))
    return "cp1251" if lower_case > _LOWER_CASE_CYRILLIC * high else "gb18030"
