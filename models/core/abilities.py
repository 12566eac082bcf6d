"""What a model may add to its seven essentials, grouped by job. `Model` inherits them all.

There is one way to say "I cannot": leave the member out. `model.has(name)` tells whether it was given.
A method that was given, but cannot serve a particular call, returns None.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from robustcell.models.core.data import Data
from robustcell.models.core.design import Design, Key, Observation, Records, Replanned
from robustcell.models.core.failures import Failure, Incident, Remedy

if TYPE_CHECKING:
    from robustcell.models.core.model import Model
    from robustcell.models.core.pins import Pin
    from robustcell.models.core.run import Run
    from robustcell.models.core.sample import Sample
    from robustcell.uncertainty.lp.clock import Clock
    from robustcell.uncertainty.lp.solver import Solver
    from robustcell.uncertainty.treatments import Treatment


class Reading:
    """Other forms of input, and clear errors before a solve."""

    template: str | None = None  # the example that fills a new workbook
    first_steps = ""  # for the guide in that workbook: what to give besides the required columns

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


class Treating:
    """What the treatments of uncertainty may assume."""

    monotone = True  # every cost and rule is at its worst with each input at its adverse end
    rules_hold_linear_inputs = True  # False: inputs that enter linearly stand in the costs alone
    weighs_risk_by_default = False  # its default treatment is `scenarios`, where anything is uncertain

    def is_monotone(self, data: Data) -> bool:
        """`monotone`, for a model in which it depends on which values are uncertain."""
        return self.monotone

    def refusal(self, data: Data, treatment: Treatment) -> str | None:
        """Why a treatment cannot serve, with the nearest that does."""
        return None

    def caveats(self, data: Data, treatment: Treatment) -> Iterable[str]:
        """Sentences for a result, where a treatment is safe but not exact for a reason of the model's own."""
        return ()


class Tightening:
    """What makes the MILP quicker to build and to solve."""

    proves_by_branching = False  # cutting planes gain little on its small MILPs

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

    def within(self, data: Data, pins: Sequence[Pin]) -> Model | None:
        """This model without the choices that pins rule out, where that MILP is far smaller."""
        return None

    def around(self, design: Design) -> Model | None:
        """This model with only the choices that a design makes, where that MILP is far quicker to build.

        Under a treatment with one fixed plan, designs are then judged without the whole MILP.
        """
        return None

    def resizable(self, data: Data, design: Design) -> Model | None:
        """This model with work only where a design places it, but free to choose machines and contracts."""
        return None

    def supplied(self, sample: Sample, mean: Data, design: Design, pins: Sequence[Pin]) -> Iterable[Design]:
        """Phase one's design, with the contracts that it lacks chosen to serve every scenario cheaply."""
        return ()


class Bounding:
    """Lower bounds that are quicker than the whole MILP."""

    least_cost = 0.0  # no sum of terms is below this
    merges: str | None = None  # a key such as "cell": any design, summed over it, solves the relaxation

    def relax(self, milp: Any, data: Data, shortage: bool) -> bool | None:
        """Like `formulate`, for a quicker MILP whose every sum of terms is a lower bound. True once built.

        A decision that it shares with the full model, by name and keys, also guides the design.
        """
        return None

    def bound(self, run: Run) -> bool | None:
        """Raise the bound in a way of the model's own."""
        return None

    def least_with_shortage(self, data: Data, terms: Sequence[str]) -> float:
        """A quick lower bound on some terms and the shortage together, in crisp data."""
        return self.least_cost


class Searching:
    """Heuristics and exact methods of the model's own. Each works on crisp data, and says if it ran."""

    capped_by: Mapping[str, str] = {}  # a figure of its results -> the setting that limits it
    baseline: str | None = None  # the --method name of its paper's heuristic
    sees_scenarios = False  # `search` heeds `run.scenarios`; such designs are judged without their plans
    gains_by_resolves = True  # re-solving a few parts of a design by the MILP is worth its time
    neighbourhood: str | None = (
        "part"  # the key of its decisions that those re-solves free, a few ids at a time
    )

    def search(self, run: Run) -> bool | None:
        """Look for good designs, by `core.search.restarts`."""
        return None

    def prove(self, run: Run) -> bool | None:
        """An exact method that takes the place of the MILP."""
        return None

    def run_baseline(self, run: Run) -> bool | None:
        """The paper's heuristic, as published."""
        return None


class Replanning:
    """How a held design fares in another outcome."""

    allows_shortage = False  # `formulate` can leave demand unmet, at a price
    completes_designs = False  # the tables that a given design lacks are chosen at least cost, not empty
    service = "meets all demand in {share} of {outcomes}"  # what its service level says of a design
    limits: Mapping[str, str] = {}  # constraint -> what ran out when it binds, such as "machine {1} in {0}"
    limit_cuts: tuple[str, ...] = ()  # constraints that follow from `limits`, and so fall with them
    rule_faults: Mapping[str, str] = {}  # constraint -> what is wrong with a design that breaks it, likewise
    mends: Mapping[str, str] = {}  # constraint -> what would ease it, where no design survives a failure

    def ample(self, data: Data, table: str, column: str) -> Sequence[float] | None:
        """For each row, a number that serves as well as "unlimited" in every outcome of these data.

        An event can then stop an unlimited value, since a solver cannot take infinity as a coefficient.
        """
        return None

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


class Failing:
    """What a stress test needs to know. The case's events are tried whatever a model declares."""

    def failures(self, data: Data, design: Design) -> Iterable[Failure]:
        """The suppliers and machines that can be taken out; `core.failures` has the usual ones.

        To take machines `down`, the MILP of `around(design)` has a mutable Param of that name by station, at
        0. A model that has a `replanner` gives `replanner_without` instead.
        """
        return ()

    def replanner_without(
        self, data: Data, design: Design, down: Mapping[Key, int], solver: Solver
    ) -> Callable[[Data], Replanned] | None:
        """Like `replanner`, while some machines of the design cannot run. They are still paid for."""
        return None

    def remedies(self, incident: Incident) -> Iterable[Remedy]:
        """Every single change to the design that might ease a failure. One that breaks a rule is skipped."""
        return ()


class Reporting:
    """What a result shows besides the decisions."""

    service_title = "All demand is met in"  # heads its service level, on a manager's page
    term_words: Mapping[str, str] = {"shortage": "demand that is missed"}  # where a term's name will not do
    fills_in: Mapping[str, tuple[str, str]] = {}  # "table.column" -> what `completed` assumes there, and how
    bears_on: Mapping[str, tuple[str, ...]] = {}  # "table.column" -> the terms that it affects, if not all

    def describe(self, data: Data, design: Design) -> dict[str, Records]:
        """Tables that follow from a design, as a planner reads it; docs/adding-a-model.md lists the usual."""
        return {}

    def with_spares(self, data: Data, design: Design, pins: Sequence[Pin]) -> Design:
        """A solved design with what costs nothing and can only help, such as machines that are owned.

        `data` are crisp. The design must keep its cost, its rules and its pins in every outcome.
        """
        return design

    def undoings(self, data: Data, design: Design, clock: Clock) -> Iterable[Design]:
        """Designs, with no plan, that change less of today's plant. One that costs no more is preferred."""
        return ()

    def omissions(self, data: Data, design: Design) -> Iterable[str]:
        """Sentences on what the plant has and a design does not use."""
        return ()

    def figures(self, data: Data, design: Design) -> dict[str, Any]:
        """Further top-level keys of a result."""
        return {}

    def bound_figures(self, data: Data, bound: float) -> dict[str, Any]:
        """Further top-level keys that say what the bound on the total means."""
        return {}

    def remarks(self, tables: Mapping[str, Records]) -> Iterable[str]:
        """Sentences or a text drawing of the model's own, from a result's tables, for terminal and report."""
        return ()


class Generating:
    """Random cases."""

    sizes: Mapping[str, int] = {}  # what `generate` takes, with defaults
    presets: Mapping[str, Mapping[str, int]] = {}

    def generate(self, sizes: Mapping[str, int], spread: float, seed: int) -> dict[str, Records] | None:
        """The tables of a feasible random case, whose uncertain values reach about `spread` either way."""
        return None
