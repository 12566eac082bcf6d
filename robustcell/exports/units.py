"""The unit of a column, from its heading or from the words of a recipe."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import ClassVar

from robustcell.exports.words import tokens, wording

DAYS_IN = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "quarter": 365.25 / 4, "year": 365.25}
GUESSED = "guessed"  # follows a unit in a recipe until the user takes it off
_RATE = re.compile(
    r"(?i)(pcs|pieces|parts|units|stk|stück|pièces|piezas|pezzi)\.? ?(/|per|an|pro|par|por) ?"
    r"(h|hr|hour|std|stunde|heure|hora)\b"
)


@dataclass(frozen=True)
class Unit:
    RATE: ClassVar[str] = "pieces an hour"

    time: str | None = None  # seconds, minutes, hours, days, or RATE
    per: str | None = None  # piece, batch, or one of DAYS_IN

    @classmethod
    def of(cls, text: str) -> Unit:
        if _RATE.search(text):
            return cls(cls.RATE)
        words = [word for word in tokens(text) if word != GUESSED]
        # `Std` is Stunden at the end of a heading, and standard before it.
        said = wording(" ".join(words[1:] if words[:1] == ["std"] and len(words) > 1 else words))
        time = next((unit for unit in ("minutes", "seconds", "hours") if said.may_say(unit)), None)
        per = next((each for each in ("piece", "batch", *DAYS_IN) if said.may_say(each)), None)
        if time is None and per == "day" and (words == ["days"] or said.may_say("duration")):
            return cls("days")
        return cls(time, per or ("batch" if said.may_say("total") else None))

    def __or__(self, other: Unit) -> Unit:
        return Unit(self.time or other.time, self.per or other.per)

    def __str__(self) -> str:
        return " ".join(filter(None, [self.time, self.per and f"per {self.per}"]))
