"""Bytes to text: Unicode where a file is that, and else a Windows code page."""

from __future__ import annotations

import codecs
import locale
import math
import re
from collections.abc import Iterable
from itertools import islice, pairwise

from robustcell.files.findings import quoted
from robustcell.uncertainty.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = [f"cp{number}" for number in (1252, 1250, 1251, *range(1253, 1258), 936, 932, 949, 950)]
_COMMON_CHARACTERS = {"gbk": "gb2312", "cp932": "shift_jis", "cp949": "iso2022_kr", "cp950": "big5"}
_LETTER, _SIGN = r"[^\W\d_¹²³¼½¾ºªµ]", r"[¡-©«-´¶-¹»-¿‚„†‡‰‹›•™ˆ˜ˇ˘˙˛˝]"
_ODD = re.compile(
    rf"""[À-ſ]{{4}} | \b[À-ſ]{{3}}\b                # a run of accented letters
    | {_LETTER}(?![´·]){_SIGN}+{_LETTER} | {_SIGN}[À-\uffff] | [À-ſ]{_SIGN}{{2}} | (?<=[a-z])[¹¿]
    | [a-z][Ͱ-ۿ] | [Ͱ-ۿ][a-zÀ-ſ] | [a-z][一-鿿][a-z]  # two scripts in a word
    | [가-힣][一-鿿] | [一-鿿][가-힣] | [｡-ﾟ]          # seldom written today
    """,
    re.VERBOSE,
)


def unicode_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:400]
    if start.count(0) > len(start) // 5:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        content.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"


def code_page(contents: Iterable[bytes]) -> str:
    """The likeliest Windows code page of the files that are not Unicode; one for all, so that ids agree."""
    lines = (line for each in contents if not unicode_encoding(each) for line in each.splitlines())
    sample = b"\n".join(islice((line for line in lines if not line.isascii()), 300))
    if (own := locale.getencoding()) in _CODE_PAGES and own != "cp1252":
        return own  # what Excel saves on this computer
    words = b" ".join(dict.fromkeys(re.findall(rb"[^,;\t\n]*[\x80-\xff][^,;\t\n]*", sample)))[:20_000]
    if not _oddities(words, "cp1252"):
        return "cp1252"
    from charset_normalizer import from_bytes

    # Its statistics need more text than a few names give, so they only settle a tie.
    ranked = [guess.encoding for guess in from_bytes(words, cp_isolation=_CODE_PAGES, threshold=1.0)]
    return min([*ranked, *_CODE_PAGES], key=lambda page: _oddities(words, page))


def _oddities(words: bytes, page: str) -> float:
    """How much of some text, read in this code page, is unlike any language."""
    try:
        text = words.decode(page)
    except UnicodeDecodeError:
        return math.inf
    odd = len(_ODD.findall(text))
    odd += sum(a.islower() and b.isupper() and not (a + b).isascii() for a, b in pairwise(text))
    common = _COMMON_CHARACTERS.get(codecs.lookup(page).name, "utf-8")
    return odd + sum(not sign.encode(common, "ignore") for sign in text)


def decoded(name: str, content: bytes, page: str | None = None) -> tuple[str, str]:
    """The text, and a note if it was not Unicode and so was read in a code page."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{name} is a workbook or an archive, not text. Name it .xlsx, or save it as CSV.")
    unicode = unicode_encoding(content)
    encoding = unicode or page or code_page([content])
    try:
        text = content.decode(encoding).lstrip("\ufeff").rstrip("\x1a\x00")
    except LookupError:
        raise InputError(f"There is no encoding {quoted(encoding)}. Give one such as cp1250.") from None
    except UnicodeError:
        raise InputError(f"{name} is not text in {encoding}. Save it as 'CSV UTF-8'.") from None
    if not unicode and re.search(r"[\x00-\x08]", text):
        raise InputError(f"{name} is not a text file. Save it as 'CSV UTF-8'.")
    word = None if unicode else re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
    if word is None:
        return text, ""
    return text, (
        f"{name} is not UTF-8, and was read as {encoding}, which gives {quoted(word[0])}. "
        "If that is wrong, save it as 'CSV UTF-8', or name its code page in the setting encoding."
    )
