"""What a heading says: its words, looked up as concepts in words.toml."""

from __future__ import annotations

import re
import tomllib
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import accumulate, islice, product
from pathlib import Path

Concepts = frozenset[str]

_LINKS = ("s", "n", "e", "en", "es")  # plural endings, and what joins the words of a compound
_SHORT_PARTS = {"nr", "no", "id", "qty", "hrs", "num", "std", "min", "art", "ist", "gut", "los", "typ", "tid"}
_SHORTEST_PART = 4  # other words are found inside a longer one only from this length
_LONGEST_HEADING = 80
_MOST_READINGS = 200
_IDEOGRAPH = r"[\u3040-\u30ff\u3400-\u9fff]"
_TOKEN = re.compile(rf"{_IDEOGRAPH}|(?:(?!{_IDEOGRAPH})[^\W\d_])+|\d+")
_PLAIN_LETTERS = str.maketrans({"ł": "l", "ı": "i", "ø": "o", "#": " no ", "%": " percent "})


@dataclass(frozen=True)
class Wording:
    readings: tuple[tuple[Concepts, ...], ...]  # each way to read the text: the concepts of each known word
    unknown: int  # how many words are not known

    def may_say(self, *concepts: str) -> bool:
        """Whether some reading has one of these concepts."""
        return any(word.intersection(concepts) for reading in self.readings for word in reading)

    def says(self, *concepts: str) -> bool:
        """Whether every reading has one of these concepts."""
        return all(any(word.intersection(concepts) for word in reading) for reading in self.readings)


def tokens(text: str) -> list[str]:
    """The words of `QtyPerAssembly` or `Rüst_Zeit`, in lower case and without accents."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    text = unicodedata.normalize("NFKD", text.casefold().translate(_PLAIN_LETTERS))
    text = "".join(sign for sign in text if not unicodedata.combining(sign))
    return _TOKEN.findall(re.sub(r"(?<=[aou])e", "", text))  # so that Rüsten and Ruesten are one word


@cache
def lexicon() -> dict[str, tuple[Concepts, ...]]:
    """Each word, with what it may mean."""
    meanings: dict[str, dict[Concepts, None]] = {}
    for concepts, words in tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8")).items():
        for word in words.split(","):
            meanings.setdefault("".join(tokens(word)), {})[frozenset(concepts.split())] = None
    return {word: tuple(each) for word, each in meanings.items()}


@lru_cache(maxsize=20_000)
def wording(heading: str) -> Wording:
    """Unknown words in brackets, such as a unit or a currency, do not count against a heading."""
    if len(heading) > _LONGEST_HEADING:
        return Wording(((),), 1)
    known, _ = _segmented(tokens(heading))
    _, unknown = _segmented(tokens(re.sub(r"[(\[].*?[)\]]", " ", heading)))
    readings = product(*(lexicon()[word] for word in known))
    return Wording(tuple(islice(readings, _MOST_READINGS)), unknown)


def _segmented(words: list[str]) -> tuple[tuple[str, ...], int]:
    """The known words in a text, and how many are unknown: the split with fewest unknown, then fewest."""
    text, known = "".join(words), lexicon()
    edges = [0, *accumulate(map(len, words))]
    best: dict[int, tuple[int, int, tuple[str, ...]]] = {0: (0, 0, ())}  # unknown, pieces, known words

    def reach(end: int, way: tuple[int, int, tuple[str, ...]]) -> None:
        best[end] = min(best.get(end, way), way)

    for start in range(len(text)):
        if start not in best:
            continue
        unknown, pieces, found = best[start]
        if start in edges:
            end = edges[edges.index(start) + 1]
            reach(end, (unknown + (not text[start:end].isdigit()), pieces + 1, found))
        for end in range(start + 1, len(text) + 1):
            piece = text[start:end]
            whole = start in edges and end in edges
            if piece in known and (whole or len(piece) >= _SHORTEST_PART or piece in _SHORT_PARTS):
                reach(end, (unknown, pieces + 1, (*found, piece)))
            elif start not in edges and piece in _LINKS:
                reach(end, (unknown, pieces + 1, found))
    unknown, _, found = best[len(text)]
    return found, unknown
