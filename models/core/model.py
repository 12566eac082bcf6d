"""The one class that a model fills in."""

from __future__ import annotations

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from robustcell.models.core.data import Data
from robustcell.models.core.design import Costing, Design, Key, Observation, Records, Replanned
from robustcell.models.core.pins import pins_table
from robustcell.models.core.schema import INTEGRATED, Column, Decision, Procedure, Table
from robustcell.uncertainty.errors import InputError, did_you_mean

if TYPE_CHECKING:
    from robustcell.models.core.run import Run
    from robustcell.uncertainty.solving import Solver
    from robustcell.uncertainty.treatments import Treatment


class Model(ABC):
    """Declarations, a MILP and a costing are all that a model needs; the rest makes it faster or clearer.

    Methods import what they need when called, so that listing the models stays quick.
    """

    name: str
    title: str
    tables: tuple[Table, ...]
    settings: tuple[Column, ...] = ()
    decisions: tuple[Decision, ...]
    terms: tuple[str, ...]
    procedures: tuple[Procedure, ...] = (INTEGRATED,)
    monotone = True  # every cost and rule is at its worst with each input at its adverse end
    rules_hold_linear_inputs = True  # False: inputs that enter linearly stand in the costs alone
    least_cost = 0.0  # no sum of terms is below this
    allows_shortage = False  # `formulate` can leave demand unmet, at a price
    gains_by_resolves = True  # re-solving a few parts of a design by the MILP is worth its time
    proves_by_branching = False  # cutting planes gain little on its small MILPs
    merges: str | None = None  # a key such as "cell": any design, summed over it, solves the relaxation
    limits: Mapping[str, str] = {}  # constraint -> what ran out when it binds, such as "machine {1} in {0}"
    limit_cuts: tuple[str, ...] = ()  # constraints that follow from `limits`, and so fall with them
    rule_faults: Mapping[str, str] = {}  # constraint -> what is wrong with a design that breaks it, likewise
    service = "meets all demand in {share} of {outcomes}"  # what its service level says of a design
    baseline: str | None = None  # the --method name of its paper's heuristic
    sizes: Mapping[str, int] = {}  # what `generate` takes, with defaults
    presets: Mapping[str, Mapping[str, int]] = {}
    template: str | None = None  # the example that fills a new workbook

    # Reading a case

    def from_grid(self, rows: list[list[str]]) -> Mapping[str, Any] | None:
        """The tables that a lone file stands for, as `Case.from_tables` takes them; None if it is not ours.

        `rows[k]` is row k + 1, as trimmed text with "" for a blank. A line with no comma, semicolon or tab is
        one cell. The key "notes" may list what was assumed. An InputError gets the file's name put before it.
        """
        return None

    def from_other(self, data: Data) -> Mapping[str, Any] | None:
        """Like `from_grid`, the tables that another model's data come down to; None if they do not."""
        return None

    def faults(self, data: Data) -> Iterable[str]:
        """What is wrong beyond types, ranges, keys and references. Name `row.place`, column and mend."""
        return ()

    def completed(self, data: Data) -> tuple[Data, list[str]]:
        """The data with the blanks that depend on other values filled in, and a sentence for each kind."""
        return data, []

    def doubts(self, data: Data) -> Iterable[str]:
        """Likely slips, of unit above all, in crisp data."""
        return ()

    def obstacles(self, data: Data) -> Iterable[str]:
        """Quick proofs that crisp data allow no design, in the planner's words."""
        return ()

    def refusal(self, data: Data, treatment: Treatment) -> str | None:
        """Why a treatment cannot serve, with the nearest that does."""
        return None

    def caveats(self, data: Data, treatment: Treatment) -> Iterable[str]:
        """Sentences for a result, where a treatment is safe but not exact for a reason of the model's own."""
        return ()

    def is_monotone(self, data: Data) -> bool:
        """`monotone`, for a model in which it depends on which values are uncertain."""
        return self.monotone

    # The MILP

    @abstractmethod
    def formulate(self, milp: Any, data: Data, shortage: bool) -> None:
        """Add to a Pyomo model a Var for each decision, the rules, and the Expression `cost` by term.

        Values may be Pyomo Params: decide what exists, and take big-Ms, from `row.low`, `high` and `centre`.
        With `shortage`, `cost` has the term "shortage", and the Expressions `unmet` and `demanded` are units.
        """

    def break_symmetry(self, milp: Any, data: Data) -> None:
        """Add rows that keep some optimum, to the ConstraintList `milp.symmetry`. Unused with pins."""
        return

    def canonical(self, data: Data, design: Design) -> Design:
        """The equal design that `break_symmetry` keeps."""
        return design

    def implied(self, design: Design) -> Mapping[str, Iterable[Key]]:
        """By name, the members of binary Vars that are no decisions, and that these entries set to 1."""
        return {}

    def finished(self, data: Data, design: Design) -> Design:
        """A design read from the MILP, with whatever the MILP leaves implied."""
        return design

    def around(self, design: Design) -> Model | None:
        """This model with only the choices that a design makes, where that MILP is far quicker to build.

        Under a treatment with one fixed plan, designs are then judged without the whole MILP.
        """
        return None

    def relax(self, milp: Any, data: Data, shortage: bool) -> bool:
        """Like `formulate`, for a quicker MILP whose every sum of terms is a lower bound. False if none.

        A decision that it shares with the full model, by name and keys, also guides the design.
        """
        return False

    def least_with_shortage(self, data: Data, terms: Sequence[str]) -> float:
        """A quick lower bound on some terms and the shortage together, in crisp data."""
        return self.least_cost

    def size(self, data: Data) -> int:
        """Roughly how many variables the MILP has, without building it."""
        return sum(len(data[table.name]) for table in self.tables)

    # The solver-free check

    @abstractmethod
    def cost(self, data: Data, design: Design) -> Costing:
        """Check every rule and cost every term, in crisp data. Any design of known ids must get an answer."""

    def describe(self, data: Data, design: Design) -> dict[str, Records]:
        """Tables that follow from a design, as a planner reads it; docs/adding-a-model.md lists the usual."""
        return {}

    def figures(self, data: Data, design: Design) -> dict[str, Any]:
        """Further top-level keys of a result."""
        return {}

    def bound_figures(self, data: Data, bound: float) -> dict[str, Any]:
        """Further top-level keys that say what the bound on the total means."""
        return {}

    def remarks(self, tables: Mapping[str, Records]) -> Iterable[str]:
        """Sentences or a text drawing of the model's own, from a result's tables, for terminal and report."""
        return ()

    def replanner(self, data: Data, design: Design, solver: Solver) -> Callable[[Data], Replanned] | None:
        """How a held design is re-planned in an outcome, where a linear program over the plan will not do."""
        return None

    def plans(
        self, design: Design, outcomes: Sequence[Data], terms: Sequence[str]
    ) -> list[Design | None] | None:
        """A held design with a good plan for each outcome, `terms` first, where a solver would be slow."""
        return None

    def simulate(self, data: Data, design: Design, orders: int, seed: int) -> list[Observation] | None:
        """One run of a design in crisp data, over about `orders` orders; None if the model has no simulation.

        Every run lists the same subjects and measures.
        """
        return None

    # Methods. Each works on crisp data and returns False if the model has none, or none for this run.

    def search(self, run: Run) -> bool:
        """Look for good designs, by `core.search.restarts`."""
        return False

    def bound(self, run: Run) -> bool:
        """Raise the bound in a way of the model's own."""
        return False

    def prove(self, run: Run) -> bool:
        """An exact method that takes the place of the MILP."""
        return False

    def run_baseline(self, run: Run) -> bool:
        """The paper's heuristic, as published."""
        return False

    def generate(self, sizes: Mapping[str, int], spread: float, seed: int) -> dict[str, Records]:
        """The tables of a feasible random case, whose uncertain values reach about `spread` either way."""
        raise InputError(f"The model '{self.name}' has no generator.")

    # What follows from the declarations

    @cached_property
    def schema(self) -> tuple[Table, ...]:
        """Every table of a case. `settings` is held as one row with a column for each key."""
        settings = Table("settings", "the model's name and its options", (), self.settings, optional=True)
        return (settings, *self.tables, pins_table(self.decisions))

    def files(self, pattern: str) -> list[Path]:
        """What matches in the model's own folder. One that is defined in a notebook has none."""
        source = getattr(sys.modules.get(type(self).__module__), "__file__", None)
        return sorted(Path(source).parent.glob(pattern)) if source else []

    @property
    def examples(self) -> dict[str, Path]:
        return {path.name: path for path in self.files(f"examples/{self.name}-*")}

    def decision(self, name: str) -> Decision:
        return next(decision for decision in self.decisions if decision.name == name)

    def procedure(self, name: str) -> Procedure:
        known = {alias: each for each in self.procedures for alias in (each.name, *each.aliases)}
        for alias, procedure in known.items():
            if alias.casefold() == name.casefold().replace("_", "-"):
                return procedure
        raise InputError(
            f"The model '{self.name}' has no procedure '{name}'.{did_you_mean(name, known)} "
            f"It has: {', '.join(known)}."
        )
