"""Telling a text's encoding from its bytes."""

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
# Korean and Chinese share a range of bytes, but Korean is mostly written with these few of its 2,350 syllables.
_COMMON_HANGUL = frozenset(
    "가각간갈감값강같개객거건검것게격결경계고곡곰공과관광교구국군굴권균그극근금급기길김깊나낙날남내너넓년노녹농높누느는능니님다단"
    "달담당대더던데도독돌동되된두둘드들등디따때또라락란람랑래략량러레력련령례로록료루류률르른를름리린림립마막만많말망매머메며면명"
    "모목몸무문물미민밀및바박반받발밤방배백버번범법베벼변별병보복본부분불비빈사산살삼상새색샘생서석선설섭성세소속손송수숙순술스습"
    "시식신실심싹아악안않알암압액야약양어억언얼업없었에엔여역연열염엽영예오온올와완왕외요용우운울원월웰위유육율으은을음응의이익인"
    "일임입있잎자작잔잣장재저적전절점접정제조족존종좌주죽준줄중증지직진질집짜차착참창채책처천철첫청체초촌총최추축출충취측층치침카"
    "코콩크키타탁탄탈태터테토통투트특파판퍼편평폐포폭표품프플피필하학한할함합항해했행향험혁현혈형호혼화확환활황회횟효후휴흉흡희"
)
_MOSTLY = 0.7  # of a text's letters. Chinese read as Korean has about a tenth of its letters among those.
_JAPANESE_LEADS = range(0x81, 0x99)  # of Shift-JIS's signs, kana and common kanji. Common Chinese starts from 0xA1.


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


def _telling_lines(content: bytes) -> bytes:
    """Those that are not plain ASCII, which is the same in every code page."""
    return b"".join(line for line in content[:_SAMPLE].splitlines(keepends=True) if not line.isascii())


def _is_mostly_utf8(content: bytes) -> bool:
    """Chinese code pages make some valid UTF-8 by chance, but seldom of Latin letters or whole Chinese characters."""
    text = _telling_lines(content).decode("utf-8", "replace")
    return len(re.findall("[\xa0-\xff\u4e00-\u9fff]", text)) > _VALID_FOR_EACH_STRAY * text.count("\ufffd")


def _code_page(content: bytes) -> str:
    sample = _telling_lines(content)
    if _is_japanese(sample):
        return "cp932"
    return "cp949" if _is_korean(sample) else _western_or_chinese(sample)


def _is_japanese(sample: bytes) -> bool:
    """A curly quote of cp1252 and the next letter make a kanji too, but not two in a row, nor a degree sign."""
    text = sample.decode("cp932", "replace")
    letters = re.findall("[^\x00-\x7f\uff61-\uff9f]", text)  # any high byte can be read as a half-width kana
    usual = sum(letter != "\ufffd" and letter.encode("cp932", "replace")[0] in _JAPANESE_LEADS for letter in letters)
    return usual > _MOSTLY * len(letters) and bool(re.search("[\u3040-\u30ff\u4e00-\u9fff]{2}|[°℃]", text))


def _is_korean(sample: bytes) -> bool:
    text = sample.decode("cp949", "replace")
    letters = [letter for letter in set(text) if not letter.isascii() and (letter.isalpha() or letter == "\ufffd")]
    return sum(letter in _COMMON_HANGUL for letter in letters) > max(_MOSTLY * len(letters), 1)


def _western_or_chinese(sample: bytes) -> str:
    """Chinese and Cyrillic come in runs of high bytes, and accents singly. Common Chinese has a range of its own."""
    runs = re.findall(rb"[\x80-\xff]+", sample)
    high = sum(map(len, runs))
    common = sum(len(run) for run in runs if re.fullmatch(rb"(?:[\xa1-\xa6\xb0-\xd7][\xa1-\xfe])+", run))
    if common > high / 2:
        return "gb18030"
    if sum(len(run) for run in runs if len(run) > 2) <= high / 2:
        return "cp1252"
    lower_case = sum(byte >= 0xE0 for byte in b"".join(runs))
    return "cp1251" if lower_case > _LOWER_CASE_CYRILLIC * high else "gb18030"
