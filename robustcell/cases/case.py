"""A case: one model's tables, validated and immutable."""

from __future__ import annotations

import hashlib
import json
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from robustcell.cases.events import event_faults
from robustcell.cases.outcomes import ListedOutcomes
from robustcell.cases.past import history_sheets, with_history
from robustcell.files.assumed import Assumption, assumptions
from robustcell.files.atomic import PathLike
from robustcell.files.contents import HISTORY, Contents, carried, form_sheets
from robustcell.files.findings import Findings, quoted
from robustcell.files.limits import in_bulk
from robustcell.files.recognition import models_of
from robustcell.files.records import sheet_of
from robustcell.files.settings import about, check_known
from robustcell.files.sheet import Sheet, as_text, folded
from robustcell.files.tables import TableReader
from robustcell.files.validation import validated
from robustcell.models import Data, Model, model_named
from robustcell.models.core.events import EVENTS
from robustcell.models.core.fingerprints import fingerprint_of
from robustcell.models.core.own_rules import OwnRule, RuleFunction, own_rules, with_rules
from robustcell.uncertainty.errors import InputError, did_you_mean

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """Make one with `load` or `Case.from_tables`. Two cases are equal if their content is."""

    data: Data  # as the model reads it, with defaults filled in
    _contents: Contents
    _filled: tuple[str, ...]  # what the model says that it filled in
    _past: ListedOutcomes | None = None  # its table `history`

    @classmethod
    def from_tables(
        cls, model: str | Model, /, *, name: str = "case", source: str = "", **tables: Any
    ) -> Case:
        """Each table is a DataFrame, a list of dicts or a dict of columns; `settings` may be a plain dict."""
        definition = model if isinstance(model, Model) else model_named(str(model))
        return _from_python(Contents(definition, name, source), tables)

    @classmethod
    def from_dict(cls, form: Mapping[str, Any]) -> Case:
        """The case that `to_dict` gave."""
        if not isinstance(form, Mapping):
            raise InputError(f"{quoted(form)} is not a case. Give a dict like that of Case.to_dict.")
        return cls._from_form(form, "case", "case")

    @classmethod
    def _from_form(cls, form: Mapping[str, Any], origin: str, name: str) -> Case:
        sheets = form_sheets(form, origin)
        model = model_named(str(form["model"])[:100]) if form.get("model") else None
        return cls._from_sheets(model, sheets, as_text(form.get("name")) or name, as_text(form.get("source")))

    @classmethod
    def _from_sheets(cls, model: Model | None, sheets: list[Sheet], name: str, source: str) -> Case:
        *first, (last, findings) = [(model, Findings())] if model else models_of(sheets)
        for candidate, its_findings in first:
            with suppress(InputError):
                return _read(Contents(candidate, name, source), sheets, its_findings)
        return _read(Contents(last, name, source), sheets, findings)

    @property
    def definition(self) -> Model:
        return self._contents.model

    @property
    def model(self) -> str:
        return self.definition.name

    @property
    def name(self) -> str:
        return self._contents.name

    @property
    def source(self) -> str:
        """Where the data come from: the text of a folder's SOURCE.md."""
        return self._contents.source

    @property
    def ignored(self) -> tuple[str, ...]:
        """A sentence for the columns, rows and sheets that were not read."""
        return self._contents.ignored

    @cached_property
    def assumptions(self) -> tuple[Assumption, ...]:
        """The values that an import assumed and nobody has changed: `table`, `column`, `what` and `why`."""
        return assumptions(self._contents)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, and then what was ignored."""
        return (*self._contents.assumed, *self._filled, *map(str, self.assumptions), *self.ignored)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """New DataFrames of the tables as given, with no default filled in."""
        from robustcell.cases.frames import frame_of

        settings = {"model": self.model} | self._contents.settings()
        frames = {name: frame_of(each.columns | each.extras) for name, each in self._contents.tables.items()}
        return frames | {"settings": frame_of({"key": list(settings), "value": list(settings.values())})}

    def to_dict(self) -> dict[str, Any]:
        """The JSON form: what was given, and not what was filled in."""
        return self._contents.form()

    def save(self, path: PathLike) -> None:
        """Write a workbook (.xlsx), a JSON file (.json) or a folder of CSV tables, over any that is there."""
        from robustcell.files.saving import save

        save(self._contents, Path(path).expanduser())
        if self.rules:
            warnings.warn(
                f"The rules {', '.join(self.rules)} are not saved: attach them again.", stacklevel=2
            )

    @cached_property
    def fingerprint(self) -> str:
        """A hash of what the model reads: the same in every format, and whatever the name and notes."""
        content = json.dumps(self._contents.form(extras=False), sort_keys=True)
        content += "".join(
            f"{rule.name} {fingerprint_of(rule.function)}" for rule in own_rules(self.definition)
        )
        return hashlib.sha256(content.encode()).hexdigest()[:16]

    def with_tables(self, **tables: Any) -> Case:
        """A new case with these tables in place of its own. None removes one."""
        contents, names = self._contents, {folded(name) for name in tables}
        kept = {name: listing for name, listing in contents.tables.items() if folded(name) not in names}
        gone = tuple(each.origin for name, each in contents.tables.items() if name not in kept)
        assumed = tuple(note for note in contents.assumed if not note.startswith(gone))
        ignored = tuple(note for note in contents.ignored if not note.startswith(gone))
        return _from_python(replace(contents, tables=kept, assumed=assumed, ignored=ignored), tables)

    @property
    def rules(self) -> tuple[str, ...]:
        """The names of the rules that `with_rules` has attached."""
        return tuple(rule.name for rule in own_rules(self.definition))

    def with_rules(self, *rules: RuleFunction, **named: RuleFunction | None) -> Case:
        """A new case whose designs keep rules of your own too, in every procedure, treatment and judgement.

        Args:
            *rules: Functions, each named after itself. One takes the Pyomo model that `build` would give, and
                the case's data if it has a second argument. It returns a row, or a list or mapping of rows,
                or adds components to the model itself.
            **named: Likewise, by name. A name that the case has already is replaced, and None removes it.

        Returns:
            The case. Rules are code, so `save` and `to_dict` leave them out.

        Raises:
            InputError: If a rule is no function. One that fails is reported when it is first written.
        """
        attached = {rule.name: rule for rule in own_rules(self.definition)}
        for name, function in [*((getattr(each, "__name__", ""), each) for each in rules), *named.items()]:
            if function is None and name in attached:
                del attached[name]
                continue
            if not callable(function):
                raise InputError(f"A rule must be a function of the Pyomo model, not {quoted(function)}.")
            name = name if name.isidentifier() else f"rule_{len(attached) + 1}"
            attached[name] = OwnRule(name, function)
        model = with_rules(self.definition, list(attached.values()))
        return replace(self, _contents=replace(self._contents, model=model))

    def with_settings(self, **values: Any) -> Case:
        """A new case with these settings changed. None puts one back to its default."""
        check_known(self.data.schema["settings"], self.model, list(values))
        changed = {folded(key) for key in values}
        kept = {key: value for key, value in self._contents.settings().items() if folded(key) not in changed}
        return self.with_tables(settings=kept | values) if values else self

    def reduced_to(self, model: str | Model) -> Case:
        """This case as one of another model, which keeps what it can use. `notes` says what that is."""
        definition = model if isinstance(model, Model) else model_named(str(model))
        if definition.name == self.model:
            return self
        if self.rules:
            raise InputError(f"The case's own rules are written for '{self.model}', not '{definition.name}'.")
        if (made := definition.from_other(self.data)) is None:
            raise InputError(
                f"A case of the model '{self.model}' cannot be reduced to '{definition.name}'. "
                f"Start one with: robustcell new {definition.name}"
            )
        tables, verb = dict(made), "converted" if definition.general else "reduced"
        notes = (
            f"The case is {verb} from the model {self.model} to {definition.name}.",
            *tables.pop("notes", ()),
        )
        return _from_python(replace(Contents(definition, self.name, self.source), assumed=notes), tables)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Case) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __repr__(self) -> str:
        rows = {table.name: len(self.data[table.name]) for table in self.definition.schema[1:]}
        sizes = ", ".join(f"{name} {count}" for name, count in rows.items() if count)
        return f"<Case {self.name!r} of the model {self.model}: {sizes}>"


def _from_python(contents: Contents, tables: Mapping[str, Any]) -> Case:
    """In Python, a table that the model lacks is a slip, never a note."""
    model = contents.model
    sheets = [sheet_of(name, table) for name, table in tables.items() if table is not None]
    case = _read(contents, sheets, Findings(), from_python=True)
    known = [*(table.name for table in model.schema), HISTORY]
    for name in tables:
        if name == EVENTS.name and case._contents.others.get(name) is not contents.others.get(name):
            raise InputError(
                f"The table events needs the columns {', '.join(c.name for c in EVENTS.columns)}."
            )
        if name not in known and (name in case._contents.others or tables[name] is None):
            raise InputError(
                f"The model '{model.name}' has no table {quoted(name)}.{did_you_mean(name, known)} "
                f"It has: {', '.join(known)}."
            )
    return case


@in_bulk()
def _read(contents: Contents, sheets: list[Sheet], findings: Findings, from_python: bool = False) -> Case:
    """A case of these sheets together with the tables that `contents` has already."""
    model = contents.model
    if folded(named := about(sheets).get("model", model.name)) != folded(model.name):
        findings.fault(
            f"The settings name the model {quoted(named)}, and the case is of '{model.name}'. Keep one."
        )
    past_sheets = history_sheets(model, sheets)
    tables = [sheet for sheet in sheets if not any(sheet is each for each in past_sheets)]
    reader = TableReader(model, tables, contents.tables, findings)
    reader.read()
    read = len(findings.notes)
    data = validated(model, reader.given, findings)
    findings.faults += event_faults(model, data)
    findings.raise_faults()
    contents = replace(
        contents,
        tables=reader.given
        | {name: each for name, each in contents.tables.items() if name not in data.schema},
        others={
            **contents.others,
            **{sheet.name: rows for sheet in reader.others if (rows := carried(sheet))},
        },
        assumed=(*contents.assumed, *findings.notes[:read]),
        ignored=(*contents.ignored, *findings.ignored),
    )
    contents, past = with_history(contents, past_sheets, data, insist=from_python)
    return Case(data, contents, tuple(findings.notes[read:]), past)
