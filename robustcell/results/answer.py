"""The answer for a user's own model, as something that saves, loads and shows itself."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from robustcell.reports.page import Page
from robustcell.reports.pages.own_models import answer_page
from robustcell.results.plain_data import fields_of, plain, restored
from robustcell.results.serialisation import Reportable, header, version
from robustcell.uncertainty import answers
from robustcell.uncertainty.conflicts import Conflict
from robustcell.uncertainty.decision_rules import Rule, Rules
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.treatments import Affine, Side, Treatment, treatment_named
from robustcell.uncertainty.values import Uncertain
from robustcell.uncertainty.worth import Worth


class Assumed(NamedTuple):
    """What may happen, as a solve was told it, so that `evaluate` need not be told again."""

    uncertain: Any = None
    events: Any = None
    correlation: Any = None
    outcomes: Any = None


@dataclass(frozen=True)
class SavedTreatment(Treatment):
    """Stands in a loaded answer for a treatment that held a table or Pyomo expressions."""

    kind: str
    label: str
    settings: dict[str, Any] = field(hash=False)

    @property
    def name(self) -> str:
        return self.kind

    def options(self) -> dict[str, Any]:
        return self.settings

    def _stand_in(self, value: Uncertain, adverse: Side) -> float:
        raise InputError(f"A saved answer holds only the name of '{self.label}'. Make the treatment anew.")

    def __str__(self) -> str:
        return self.label


@dataclass(frozen=True)
class Answer(answers.Answer, Reportable):
    """A solution of your own model. `answer["x"]` gives a variable's value, or its values by index."""

    model: str = field(default="", repr=False)  # its name
    version: str = field(default_factory=version, repr=False)
    _assumed: Assumed | None = field(default=None, repr=False, compare=False)

    @classmethod
    def _of(cls, bare: answers.Answer, model: Any, assumed: Assumed) -> Answer:
        uncertain = assumed.uncertain
        if isinstance(uncertain, Mapping):  # by name and copied: it holds no model, and stays as it is now
            uncertain = {
                getattr(key, "name", key): dict(x.items()) if hasattr(x, "items") else x
                for key, x in uncertain.items()
            }
        name = "" if model.name == "unknown" else str(model.name)
        return cls(**fields_of(bare), model=name, _assumed=assumed._replace(uncertain=uncertain))

    def page(self) -> Page:
        return answer_page(self)

    def to_dict(self) -> dict[str, Any]:
        content, treatment = fields_of(self), self.treatment
        del content["_assumed"]
        content["treatment"] = {"name": treatment.name, **treatment.options()}
        content["treatment_label"] = str(treatment)
        content["listed_outcomes"] = getattr(treatment, "outcomes", None) is not None
        for name in ("in_sample", "out_of_sample", "conflict", "worth"):
            content[name] = content[name] and fields_of(content[name])
        if self.rules is not None:
            by_variable = {
                name: {index: fields_of(rule) for index, rule in rules.items()}
                for name, rules in self.rules.by_variable.items()
            }
            content["rules"] = {"by_variable": by_variable, "centre": self.rules.centre}
        return {**header("answer"), **plain(content)}

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> Answer:
        saved = restored(content)
        known = {each.name: saved[each.name] for each in fields(cls) if each.name in saved}
        known["treatment"] = _treatment(saved)
        kinds = {"in_sample": answers.Figures, "out_of_sample": answers.Figures, "conflict": Conflict}
        kinds["worth"] = Worth
        known |= {name: kind(**known[name]) for name, kind in kinds.items() if known.get(name)}
        if rules := known.get("rules"):
            by_variable = {
                name: {index: Rule(**rule) for index, rule in each.items()}
                for name, each in rules["by_variable"].items()
            }
            known["rules"] = Rules(by_variable, rules["centre"])
        return cls(**known)


def _treatment(saved: dict[str, Any]) -> Treatment:
    """The treatment itself where its name and options say all of it."""
    options, label = dict(saved["treatment"]), saved["treatment_label"]
    name = options.pop("name")
    if not saved["listed_outcomes"]:
        with suppress(InputError):
            named = {option: x for option, x in options.items() if option != "over"}
            inner: Any = treatment_named(options.get("over", name), **named)
            if str(found := Affine(inner) if "over" in options else inner) == label:
                return found
    return SavedTreatment(name, label, options)
