"""Which kind an export is, and which column has each role: from headings, values, and the other files."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from robustcell.exports.kinds import KINDS, LEAST_SCORE, Kind, Role
from robustcell.exports.profiles import Profile, setup_values
from robustcell.exports.source import Export
from robustcell.exports.words import wording
from robustcell.files.findings import quoted, some
from robustcell.uncertainty.errors import InputError

KnownIds = Mapping[str, set[str]]
"""For each entity, such as `supplier`, the ids that other files give."""

TITLE_BONUS = 0.6  # for a kind that the file's name speaks for
SHARED_IDS = 0.6  # a column names an entity if this share of its ids are known ones
SURE_SCORE = 0.82  # a column of numbers that is taken on less is pointed out
_TIE = 0.005
_WANTED = {
    "amount": "numbers",
    "share": "numbers",
    "duration": "durations",
    "date": "dates",
    "clock": "dates or times",
}


@dataclass
class Reading:
    """An export taken as one kind."""

    export: Export
    kind: Kind
    columns: dict[str, str] = field(default_factory=dict)  # the heading of each role
    scores: dict[str, float] = field(default_factory=dict)
    rivals: dict[str, str] = field(default_factory=dict)  # for a role, another column that suits it as well
    notes: list[str] = field(default_factory=list)

    @property
    def lacking(self) -> list[str]:
        return self.kind.lacking(self.columns)

    @property
    def is_nearly_whole(self) -> bool:
        """Plainly of its kind, but for one role."""
        return len(self.lacking) == 1 and len(self.kind.required(self.columns)) > 1 and len(self.columns) > 2

    @property
    def undecided(self) -> list[str]:
        return [role for role in self.kind.required(self.columns) if role in self.rivals]

    @property
    def fit(self) -> float:
        titled = self.export.title.may_say(*self.kind.titles.split())
        return sum(self.scores.values()) + TITLE_BONUS * titled - len(self.lacking)

    def ids(self) -> Iterable[tuple[str, set[str]]]:
        for role, heading in self.columns.items():
            if entity := self.kind.role(role).entity:
                yield entity, self.export.profiles[heading].ids


def is_personal(heading: str) -> bool:
    """Whether a column holds people's names or ids. Their hours are not personal."""
    said = wording(heading)
    return said.says("person") and not said.may_say("hours", "minutes", "time", "duration", "cost", "rate")


def lists_people(reading: Reading) -> bool:
    """A list of staff or customers, which is never read. A log may well begin with the worker."""
    export = reading.export
    is_list = reading.kind.name == "names" or len(reading.kind.required(reading.columns)) < 2
    return is_list and any(
        said.says("person", "customer") for said in (export.title, wording(export.headings[0]))
    )


def known_ids(readings: Iterable[Reading]) -> KnownIds:
    known: defaultdict[str, set[str]] = defaultdict(set)
    for reading in readings:
        for entity, ids in reading.ids() if not reading.lacking else ():
            known[entity] |= ids
    return known


def likeliest(export: Export, chosen: Mapping[str, Mapping[str, str]], known: KnownIds) -> Reading:
    """The kind that fits best. `chosen` has, for each kind, the columns that the user gave to roles."""
    readings = []
    for kind in KINDS.values():
        given = chosen.get(kind.name, {})
        mine = {role: name for role, name in given.items() if not name or export.heading(name)}
        reading = read_as(export, kind, mine, known)
        if _is_plausible(reading) or any(mine.values()):
            readings.append(reading)
    return max(readings, key=lambda each: each.fit - 0.5 * bool(each.lacking))


def _is_plausible(reading: Reading) -> bool:
    export, kind = reading.export, reading.kind
    if kind.marks:
        said = [export.title, *map(wording, export.headings)]
        return any(each.may_say(*kind.marks.split()) for each in said)
    if kind.name in ("machines", "names", "purchase_orders") and reading.columns:
        key = reading.columns.get(kind.roles[0].name)
        listed_once = key is None or 3 * len(export.profiles[key].counts) > 2 * len(export.sample)
        if kind.name == "machines":  # a layout may list a type once for each cell
            named = export.title.may_say("machine", "resource") or wording(key or "").may_say(
                "machine", "resource"
            )
            facts = reading.columns.keys() - {"machine", "name", "currency"}
            owned = facts & {"operating_cost", "capacity", "cell", "changeover_time"}
            return bool(facts) and (named or bool(owned)) and (listed_once or "count" in facts)
        return listed_once
    return True


def read_as(export: Export, kind: Kind, chosen: Mapping[str, str], known: KnownIds) -> Reading:
    """`chosen` gives the columns of some roles; an empty name leaves the role unused."""
    reading = Reading(export, kind)
    reading.columns = {
        kind.role(role).name: _chosen_heading(export, name) for role, name in chosen.items() if name
    }
    reading.scores = dict.fromkeys(reading.columns, 1.0)
    roles = [role for role in kind.roles if role.name not in chosen]
    free = [
        name for name in export.headings if name not in reading.columns.values() and not is_personal(name)
    ]
    scores = {(role.name, name): _score(role, name, export, known) for role in roles for name in free}
    scores = {pair: score for pair, score in scores.items() if score >= LEAST_SCORE}
    _assign(reading, scores)
    if {"level", "part"} <= reading.columns.keys() - chosen.keys() and "component" in reading.lacking:
        reading.columns["component"] = reading.columns.pop("part")  # indented: each stands under its user
        reading.scores["component"] = reading.scores.pop("part")
    for end in ("start", "end"):  # a time with no date beside it is the whole moment
        if (
            f"{end}_time" in reading.columns
            and not {end, f"{end}_time"} & {*chosen}
            and end not in reading.columns
        ):
            reading.columns[end] = reading.columns.pop(f"{end}_time")
            reading.scores[end] = reading.scores.pop(f"{end}_time")
    for role in roles:
        if role.name not in reading.columns:
            _by_values(reading, role, free, known)
        elif role.sort in ("amount", "duration") and role.name not in chosen:
            heading = reading.columns[role.name]
            if reading.scores[role.name] < SURE_SCORE and role.score(wording(heading)) >= LEAST_SCORE:
                reading.notes.append(
                    f"{quoted(heading)} is taken as {role.name}, though its heading leaves some doubt. "
                    f"If that is wrong, add {_map(reading, role.name, 'COLUMN')}."
                )
    is_indented = {"level", "part"} <= reading.columns.keys() - chosen.keys()
    if is_indented and export.profiles[reading.columns["part"]].are_positions:  # `Item` 10, 20, 30
        del reading.columns["part"]
    return reading


def _chosen_heading(export: Export, name: str) -> str:
    if is_personal(heading := export.named(name)):
        raise InputError(
            f"{export.origin}, column {quoted(heading)}: it holds people's names or ids, which are never "
            "copied. Choose another column."
        )
    return heading


def _score(role: Role, heading: str, export: Export, known: KnownIds) -> float:
    score, profile = role.score(wording(heading)), export.profiles[heading]
    if score < LEAST_SCORE or not _suits(role, heading, profile):
        return 0.0
    if role.name == "machine" and not wording(heading).may_say("machine"):
        # In a log, `Resource` may be the machine or the worker.
        return 0.0 if profile.holds_people else score + 0.02 * profile.machines
    if role.sort == "id" and profile.is_yes_or_no and len(profile.cells) > 20 and role.entity:
        return score - 0.2
    if role.name == "order" and not profile.has_digits(1):
        return score - 0.2
    if role.sort == "step" and profile.numbers < 0.5:
        return score - 0.05  # a step's number says more than its description
    return score + 0.01 * (role.sort in ("date", "amount") and bool(profile.counts))


def _suits(role: Role, heading: str, profile: Profile) -> bool:
    if role.sort == "setup":
        is_headed = wording(heading).may_say("setup")
        if is_headed and profile.suits("duration"):
            return True
        is_step = wording(heading).may_say("activity") and len(profile.counts) > 4
        return not is_step and bool(setup_values(list(profile.counts), is_headed))
    said = wording(heading)
    if role.name in ("time", "machine", "setup") and lists_steps(profile, role.sort == "duration"):
        return not (said.may_say("route") and said.says("id"))
    if role.name == "machine" and not said.may_say("machine", "resource", "location"):
        # `Operation` or `Route` names machines only where it lists several, and `Line` where it is no count.
        return not said.may_say("step", "route") and not (said.may_say("line") and profile.numbers > 0.5)
    if role.name == "order" and said.may_say("step"):
        return profile.has_digits(4)  # `OP` is a production order in some languages, and a step in others
    if role.name == "hours" and said.says("time") and profile.numbers > 0.5 and profile.dates > 0.5:
        return False
    return profile.suits(role.sort)


def lists_steps(profile: Profile, of_times: bool = False) -> bool:
    """Whether most cells hold a whole route, such as `1,4,8`, or its times, such as `96-36-72`."""
    if of_times:
        pattern = r"\d[\d.,:]*\s*(?:-*>|→|[-–;]|, | )\s*\d|\d,\d+,\d"
        return not profile.written_dates and profile.share(lambda cell: re.search(pattern, str(cell))) > 0.4
    return profile.share(lambda cell: re.search(r"\w\s*(?:-*>|→|[-–;,])\s*\w", str(cell))) > 0.4


def _assign(reading: Reading, scores: Mapping[tuple[str, str], float]) -> None:
    """The best pairs first. A role that the kind needs may then take the column of one that it does not."""
    ranked = sorted(scores, key=scores.__getitem__, reverse=True)
    columns = reading.columns
    for role, heading in ranked:
        if role not in columns and heading not in columns.values():
            columns[role] = heading
    for role, heading in ranked:
        holder = next((each for each in columns if columns[each] == heading), "")
        if role in reading.lacking and holder not in reading.kind.needs.replace("|", " ").split():
            columns.pop(holder, None)
            columns[role] = heading
    for (role, heading), score in scores.items():
        if columns.get(role) == heading:
            reading.scores[role] = score
        elif (
            role in columns and heading not in columns.values() and score > scores[role, columns[role]] - _TIE
        ):
            profiles = reading.export.profiles
            if not _say_the_same(profiles[heading], profiles[columns[role]], reading.kind.role(role)):
                reading.rivals.setdefault(role, heading)


def _say_the_same(one: Profile, other: Profile, role: Role) -> bool:
    """An id and a code for the same things are no rivals."""
    pairs = set(zip(one.cells, other.cells, strict=True))
    matched = len(pairs) == len(set(one.cells)) == len(set(other.cells))
    return one.cells == other.cells or (role.sort in ("id", "step", "text") and matched)


def _by_values(reading: Reading, role: Role, free: list[str], known: KnownIds) -> None:
    """Take the one column whose values leave no doubt, where no heading names the role."""
    export = reading.export
    unused = [name for name in free if name not in reading.columns.values()]
    for name in unused if role.sort in ("date", "clock") else ():
        if (
            role.score(wording(name)) >= 0.9
            and export.profiles[name].counts
            and not export.profiles[name].suits("clock")
        ):
            example = quoted(next(iter(export.profiles[name].counts)))
            reading.notes.append(f"{quoted(name)} is not used: it holds {example}, not {_WANTED[role.sort]}.")
    unnamed = [name for name in unused if wording(name).unknown or wording(name).says("id")]
    needed = role.name in reading.lacking
    if role.entity and needed:
        found = [
            name for name in unnamed if _shares_ids(export.profiles[name], known.get(role.entity, set()))
        ]
        reason = f"it holds the ids of {role.entity}s in the other files"
        if not found and len(reading.lacking) == 1:
            found = [name for name in unnamed if _is_bare_id(name, export.profiles[name])]
            reason = "no other column can be"
    elif role.sort == "duration" and needed:
        found, reason = (
            [name for name in unnamed if export.profiles[name].durations > 0.5],
            "it holds durations",
        )
    elif role.name == "date" and not reading.columns.keys() & {"start", "end"}:
        found, reason = [name for name in unnamed if export.profiles[name].written_dates], "it holds dates"
    else:
        return
    if len(found) == 1:
        reading.columns[role.name], reading.scores[role.name] = found[0], LEAST_SCORE
        reading.notes.append(f"{quoted(found[0])} is taken as {role.name}, since {reason}.")


def _is_bare_id(heading: str, profile: Profile) -> bool:
    """A column headed only `No.` or `Code`, which does not just number the rows."""
    said = wording(heading)
    is_bare = not said.unknown and any(set().union(*each) == {"id"} for each in said.readings)
    return is_bare and len(profile.counts) < len(profile.cells)


def _shares_ids(profile: Profile, known: set[str]) -> bool:
    """Small numbers prove nothing: any count may be among them."""
    telling = {id for id in profile.ids if not (id.isdecimal() and len(id) < 3) and id}
    return 2 * len(telling) > len(profile.ids) and len(telling & known) >= SHARED_IDS * len(telling)


def questions(reading: Reading) -> list[str]:
    """For each role that is lacking or in doubt: the likeliest columns, and the --map to add."""
    export, kind = reading.export, reading.kind
    start = f"{export.origin} is taken as {kind.name}, and"
    asked, spoken_for = [], set(reading.columns.values())
    for role in reading.undecided:
        either = f"{quoted(reading.columns[role])} or {quoted(reading.rivals[role])}"
        asked.append(
            f"{start} its {role} may be {either}. Say which, as in "
            f"{_map(reading, role, reading.columns[role])}."
        )
    for role in reading.lacking:
        columns = _likeliest_columns(reading, kind.role(role), spoken_for)
        spoken_for.update(columns[:1])
        likely = f"The likeliest columns are {some(columns, 3)}" if columns else "No column looks like one"
        wrong = [name for name in export.headings if kind.role(role).score(wording(name)) >= 0.9]
        if wrong and not export.profiles[wrong[0]].suits(sort := kind.role(role).sort) and sort in _WANTED:
            likely = f"{quoted(wrong[0])} holds no {_WANTED[sort]}. {likely}"
        asked.append(
            f"{start} lacks the role {role}. {likely}. Add {_map(reading, role, (columns or ['COLUMN'])[0])}."
        )
    if reading.lacking:
        asked.append(
            f"If {export.origin} is of another kind, give it as KIND:FILE, with one of: {', '.join(KINDS)}."
        )
    return asked


def _map(reading: Reading, role: str, heading: str) -> str:
    option = f"{reading.kind.name}.{role}={heading}"
    return f"--map {option}" if re.fullmatch(r"[\w.=-]+", option) else f'--map "{option}"'


def _likeliest_columns(reading: Reading, role: Role, spoken_for: set[str]) -> list[str]:
    """By heading, and then by values: orders are many and machines few, and times have fractions."""
    profiles = reading.export.profiles

    def likelihood(name: str) -> float:
        profile = profiles[name]
        variety = len(profile.counts) / max(1, len(profile.cells))
        if role.sort == "id":
            by_values = (
                1 - variety if role.name in ("machine", "supplier") else variety
            ) - profile.numbers / 2
            by_values += profile.machines * (1 if role.name == "machine" else -1) - 2 * profile.fractions
        else:
            by_values = 2 * profile.durations + profile.fractions * (1 if role.sort == "duration" else -1)
        return (
            3 * role.score(wording(name)) + by_values - 2 * (name in spoken_for) - 2 * profile.written_dates
        )

    columns = [
        name
        for name, profile in profiles.items()
        if name not in reading.columns.values()
        and profile.counts
        and profile.suits(role.sort)
        and not is_personal(name)
    ]
    return sorted(columns, key=likelihood, reverse=True)[:3]
