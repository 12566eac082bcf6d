"""Special ordered sets, disjunctions and logical constraints, as rows over binary variables.

A row that holds only under a condition gets its big M later, in `big_m`, from the ranges of the values.
"""

from __future__ import annotations

import math
from typing import Any

import pyomo.core as pyo
from pyomo.core.expr import logical_expr as logic

from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp import pyomo_access as access
from robustcell.uncertainty.parametric.algebra import ONE, Sum
from robustcell.uncertainty.parametric.reading import LOGICAL, PLAIN, Reading, Row, add, scaled

TRUE: Sum = {PLAIN: 1.0}


def has_logic(model: Any) -> bool:
    return not access.active_kinds(model).keys().isdisjoint(LOGICAL)


class Logic:
    """Adds the rows to a reading. The model is left as it was: new binaries stand in a block of their own."""

    def __init__(self, reading: Reading) -> None:
        self.reading, self.kinds = reading, access.active_kinds(reading.model)
        self.block = pyo.Block(concrete=True)
        self.block.choice = pyo.VarList(domain=pyo.Binary)
        self.components: list[Any] = []  # those that the new rows stand for
        self.booleans: dict[int, tuple[Any, Any]] = {}  # each BooleanVar without a binary, and its new one
        self._read(reading.model, None)

    def _members(self, block: Any, kind: str) -> list[Any]:
        found = (
            list(block.component_data_objects(self.kinds[kind], active=True)) if kind in self.kinds else []
        )
        self.components += found
        return found

    def _read(self, block: Any, off: Sum | None) -> None:
        """The forms within the model or a disjunct, which hold where `off` is 0."""
        for ordered in self._members(block, "SOSConstraint"):
            self._ordered_set(ordered, off or {})
        for rule in self._members(block, "LogicalConstraint"):
            self._row(rule, add(self._truth(rule, rule.expr), off or {}), 1, math.inf)
        for disjunction in self._members(block, "Disjunction"):
            chosen = [self._term(each.binary_indicator_var) for each in disjunction.disjuncts]
            self._row(disjunction, _total([*chosen, off or {}]), 1, 1 if disjunction.xor else math.inf)
            for each in chosen if off and not disjunction.xor else ():
                self._row(disjunction, add(dict(each), off or {}), -math.inf, 1)
        for disjunct in self._members(block, "Disjunct"):
            unchosen = _negated(self._term(disjunct.binary_indicator_var))
            for constraint in self._members(disjunct, "Constraint"):
                self.reading.rows += self.reading.rows_of(constraint, unchosen)
            self._read(disjunct, unchosen)

    def _row(self, source: Any, terms: Sum, low: float, high: float, off: Sum | None = None) -> None:
        self.reading.rows.append(Row(source, terms, low, high, off))

    def _term(self, variable: Any) -> Sum:
        return {(self.reading.algebra.column(variable), ONE): 1.0}

    def _new_binary(self) -> Sum:
        return self._term(self.block.choice.add())

    def _ordered_set(self, ordered: Any, off: Sum) -> None:
        """One binary for each run of neighbours that may be other than 0 together."""
        members = [variable for variable, _ in sorted(ordered.get_items(), key=lambda item: item[1])]
        level = ordered.level
        if len(members) <= level:
            return
        runs = [self._new_binary() for _ in range(len(members) - level + 1)]
        self._row(ordered, _total(runs), -math.inf, 1)
        for k, variable in enumerate(members):
            self._row(
                ordered, self._term(variable), 0, 0, _total([off, *runs[max(0, k - level + 1) : k + 1]])
            )

    def _truth(self, rule: Any, node: Any) -> Sum:
        """A sum that is 1 where a logical expression is true, and 0 where it is false (Tseitin)."""
        if not hasattr(node, "is_expression_type") or node.is_constant():
            return scaled(TRUE, float(bool(pyo.value(node))))
        if not node.is_expression_type():
            return self._boolean(node)
        if node.is_named_expression_type():
            return self._truth(rule, node.expr)
        if isinstance(node, logic.ExactlyExpression | logic.AtMostExpression | logic.AtLeastExpression):
            return self._counted(rule, node)
        if not isinstance(node, _CONNECTIVES):
            raise InputError(
                f"'{rule.name}' holds '{node}', which is no plain logic. Write it in a disjunct."
            )
        parts = [self._truth(rule, each) for each in node.args]
        if isinstance(node, logic.NotExpression):
            return _negated(parts[0])
        if isinstance(node, logic.ImplicationExpression):
            return self._at_least(rule, 1, [_negated(parts[0]), parts[1]])
        if isinstance(node, logic.AndExpression | logic.OrExpression):
            return self._at_least(rule, len(parts) if isinstance(node, logic.AndExpression) else 1, parts)
        differ = add(self._at_least(rule, 1, parts), self._at_least(rule, 2, parts), -1)
        return differ if isinstance(node, logic.XorExpression) else _negated(differ)

    def _counted(self, rule: Any, node: Any) -> Sum:
        count = self.reading.expanded(rule, node.args[0])
        if set(count) != {PLAIN}:
            raise InputError(
                f"'{rule.name}' counts up to '{node.args[0]}'. Give it a certain number instead."
            )
        number, parts = count[PLAIN], [self._truth(rule, each) for each in node.args[1:]]
        at_most = isinstance(node, logic.AtMostExpression)
        reached = dict(TRUE) if at_most else self._at_least(rule, math.ceil(number), parts)
        if isinstance(node, logic.AtLeastExpression):
            return reached
        return add(reached, self._at_least(rule, math.floor(number) + 1, parts), -1)

    def _at_least(self, rule: Any, count: int, parts: list[Sum]) -> Sum:
        """A new binary that is 1 just where that many of the parts are."""
        if not 0 < count <= len(parts):
            return scaled(TRUE, float(count <= 0))
        truth = self._new_binary()
        self._row(rule, add(_total(parts), truth, -count), 0, math.inf)
        self._row(rule, add(_total(parts), truth, count - 1 - len(parts)), -math.inf, count - 1)
        return truth

    def _boolean(self, boolean: Any) -> Sum:
        if boolean.fixed:
            return scaled(TRUE, float(bool(boolean.value)))
        if (binary := boolean.get_associated_binary()) is None:
            if id(boolean) not in self.booleans:
                self.booleans[id(boolean)] = boolean, self.block.choice.add()
            binary = self.booleans[id(boolean)][1]
        return self._term(binary)


_CONNECTIVES = (
    logic.NotExpression,
    logic.AndExpression,
    logic.OrExpression,
    logic.ImplicationExpression,
    logic.XorExpression,
    logic.EquivalenceExpression,
)


def _negated(truth: Sum) -> Sum:
    return add(dict(TRUE), truth, -1)


def _total(parts: list[Sum]) -> Sum:
    total: Sum = {}
    for part in parts:
        add(total, part)
    return total
