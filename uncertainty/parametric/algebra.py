"""Expand Pyomo expressions into sums of weight x variable x product of functions of uncertain values."""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import evaluate_expression
from pyomo.core.expr import numeric_expr as nodes

from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.matrix import Floats, Ints
from robustcell.uncertainty.perturbation import RowNumber
from robustcell.uncertainty.uncertain_params import Mark

CONSTANT = -1  # the column of a term that holds no variable
ONE = 0  # the product of no factors
_PLAIN = (CONSTANT, ONE)

Sum = dict[tuple[int, int], float]
"""The weight of each (column, product)."""


@dataclass(frozen=True, slots=True, eq=False)
class Factor:
    """A function of the uncertain values at `positions`. With no `function` it is the value itself."""

    positions: tuple[int, ...]
    function: Callable[[Floats], Floats] | None = None  # of outcomes, with the values on the last axis

    def at(self, outcomes: Floats) -> Floats:
        return outcomes[..., self.positions[0]] if self.function is None else self.function(outcomes)


@dataclass(frozen=True, eq=False)
class Terms:
    """Each term adds `weight` times a product of factors to one entry of a table."""

    row: Ints
    column: Ints
    product: Ints
    weight: Floats

    @classmethod
    def of(cls, sums: Sequence[Sum], width: int) -> Terms:
        """A row for each sum. The constant's column comes after the `width` others."""
        row = np.repeat(np.arange(len(sums), dtype=np.int64), [len(terms) for terms in sums])
        keys = np.fromiter(chain.from_iterable(chain.from_iterable(sums)), np.int64, 2 * len(row)).reshape(
            -1, 2
        )
        weight = np.fromiter(chain.from_iterable(terms.values() for terms in sums), float, len(row))
        kept = weight != 0
        return cls(row[kept], keys[kept, 0] % (width + 1), keys[kept, 1], weight[kept])

    @classmethod
    def joined(cls, *parts: Terms) -> Terms:
        """All these terms but the zeros, in order of row."""
        whole = cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))
        kept = np.flatnonzero(whole.weight)
        return whole[kept[np.argsort(whole.row[kept], kind="stable")]]

    def __getitem__(self, chosen: Ints) -> Terms:
        return Terms(self.row[chosen], self.column[chosen], self.product[chosen], self.weight[chosen])


class NotLinear(InputError):
    """An expression is not linear in its variables."""


def product_range(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The least and the most of the product along each line, whose factors lie from `low` to `high`."""
    least, most = low[:, 0], high[:, 0]
    for place in range(1, low.shape[1]):
        corners = [end * other[:, place] for end in (least, most) for other in (low, high)]
        least, most = np.min(corners, axis=0), np.max(corners, axis=0)
    return least, most


class Algebra:
    """Reads expressions, and numbers the columns, factors and products that it meets.

    Factor k is value k itself. No product holds two factors of the same values.
    """

    def __init__(self, variables: Sequence[Any], moving: Sequence[Mark], steady: Sequence[Mark]) -> None:
        self.variables = list(variables)
        self.columns = {id(variable): column for column, variable in enumerate(self.variables)}
        self.factors = [Factor((k,)) for k in range(len(moving))]
        self.products: list[tuple[int, ...]] = [(), *((k,) for k in range(len(moving)))]
        self._marked = {id(mark.param): k + 1 for k, mark in enumerate(moving)}
        self._steady = {id(mark.param): mark.value.low for mark in steady}
        self._factor_numbers: dict[Hashable, int] = {}
        self._product_numbers: dict[tuple[int, ...], int] = {}
        self._multiplied: dict[tuple[int, int], int] = {}
        self._named: dict[int, Sum] = {}
        self._readers: dict[type, Callable[[Any, float, Sum], None]] = {}
        self.seen: set[int] = set()  # the ids of the Params that stood alone in some expression

    def expanded(self, source: Any, expression: Any, scale: float = 1.0) -> Sum:
        """The terms of an expression. A fault in it is laid at `source`."""
        total: Sum = {}
        try:
            self.add(expression, scale, total)
        except InputError as error:
            raise type(error)(f"'{getattr(source, 'name', source)}' {error}") from None
        except (ArithmeticError, ValueError, TypeError, RecursionError) as error:
            name = getattr(source, "name", source)
            raise InputError(f"'{name}' cannot be computed ({error}). Mend its data.") from None
        return total

    def is_marked(self, param: Any) -> bool:
        return id(param) in self._marked or id(param) in self._steady

    def change_of(self, number: RowNumber) -> Sum:
        """How far a perturbed number is from the one that was written."""
        if id(number) in self._steady:
            return {_PLAIN: self._steady[id(number)] - number.number}
        return {(CONSTANT, self._marked[id(number)]): 1.0, _PLAIN: -number.number}

    def factors_of(self) -> Ints:
        """A line for each product, with its factors. Short lines are filled with -1, which stands for 1."""
        sizes = np.fromiter(map(len, self.products), np.int64, len(self.products))
        table = np.full((len(sizes), max(sizes.max(), 1)), -1, dtype=np.int64)
        table[np.arange(table.shape[1]) < sizes[:, None]] = list(chain.from_iterable(self.products))
        return table

    def read(self, node: Any) -> Sum:
        total: Sum = {}
        self.add(node, 1.0, total)
        return total

    def add(self, node: Any, scale: float, total: Sum) -> None:
        """Add `scale` times an expression to `total`."""
        kind = node.__class__
        if kind not in self._readers:
            self._readers[kind] = self._reader_for(node)
        self._readers[kind](node, scale, total)

    def _reader_for(self, node: Any) -> Callable[[Any, float, Sum], None]:
        if node.__class__ in native_numeric_types or not hasattr(node, "is_expression_type"):
            return self._number
        if not node.is_expression_type():
            return self._variable if node.is_variable_type() else self._param
        if node.is_named_expression_type():
            return self._named_expression
        readers = {
            nodes.MonomialTermExpression: self._monomial,
            nodes.ProductExpression: self._product,
            nodes.SumExpression: self._sum,
            nodes.NPV_SumExpression: self._sum,
            nodes.NegationExpression: self._negation,
            nodes.DivisionExpression: self._division,
            nodes.PowExpression: self._power,
        }
        return next((reader for kind, reader in readers.items() if isinstance(node, kind)), self._other)

    def _number(self, node: Any, scale: float, total: Sum) -> None:
        total[_PLAIN] = total.get(_PLAIN, 0.0) + scale * float(node)

    def column(self, variable: Any) -> int:
        column = self.columns.setdefault(id(variable), len(self.variables))
        if column == len(self.variables):  # a variable of another model
            self.variables.append(variable)
        return column

    def _variable(self, node: Any, scale: float, total: Sum) -> None:
        key = (self.column(node), ONE)
        total[key] = total.get(key, 0.0) + scale

    def _param(self, node: Any, scale: float, total: Sum) -> None:
        self.seen.add(id(node))
        if id(node) in self._marked:
            key = (CONSTANT, self._marked[id(node)])
            total[key] = total.get(key, 0.0) + scale
        else:
            self._number(
                self._steady[id(node)] if id(node) in self._steady else _number_in(node), scale, total
            )

    def _named_expression(self, node: Any, scale: float, total: Sum) -> None:
        if id(node) not in self._named:
            self._named[id(node)] = self.read(0 if node.expr is None else node.expr)
        for key, weight in self._named[id(node)].items():
            total[key] = total.get(key, 0.0) + scale * weight

    def _sum(self, node: Any, scale: float, total: Sum) -> None:
        for term in node.args:
            self.add(term, scale, total)

    def _negation(self, node: Any, scale: float, total: Sum) -> None:
        self.add(node.args[0], -scale, total)

    def _monomial(self, node: Any, scale: float, total: Sum) -> None:
        coefficient, variable = node.args
        if coefficient.__class__ in native_numeric_types:
            self._variable(variable, scale * coefficient, total)
        elif id(coefficient) in self._marked:
            key = (self.column(variable), self._marked[id(coefficient)])
            total[key] = total.get(key, 0.0) + scale
        else:
            self._product(node, scale, total)

    def _product(self, node: Any, scale: float, total: Sum) -> None:
        self.multiply(self.read(node.args[0]), self.read(node.args[1]), scale, total)

    def _division(self, node: Any, scale: float, total: Sum) -> None:
        inverse = self._applied("1/", lambda x: 1 / x, [self.read(node.args[1])])
        self.multiply(self.read(node.args[0]), inverse, scale, total)

    def _power(self, node: Any, scale: float, total: Sum) -> None:
        base, exponent = map(self.read, node.args)
        power = base if exponent == {_PLAIN: 1} else self._applied("**", operator.pow, [base, exponent])
        self.multiply(power, {_PLAIN: 1.0}, scale, total)

    def _other(self, node: Any, scale: float, total: Sum) -> None:
        operation = np.vectorize(_operation_of(node), otypes=[float])
        kind = node.getname() if isinstance(node, nodes.UnaryFunctionExpression) else node
        applied = self._applied(
            kind if isinstance(kind, str) else object(), operation, map(self.read, node.args)
        )
        self.multiply(applied, {_PLAIN: 1.0}, scale, total)

    def multiply(self, left: Sum, right: Sum, scale: float, total: Sum) -> None:
        if _holds_variables(left) and _holds_variables(right):
            left, right = self._with_fixed_as_numbers(left), self._with_fixed_as_numbers(right)
            if _holds_variables(left) and _holds_variables(right):
                raise NotLinear("multiplies variables. Rewrite it as a linear expression.")
        for (column, product), weight in left.items():
            for (other_column, other_product), other_weight in right.items():
                key = (max(column, other_column), self._times(product, other_product))
                total[key] = total.get(key, 0.0) + scale * weight * other_weight

    def _with_fixed_as_numbers(self, terms: Sum) -> Sum:
        total: Sum = {}
        for (column, product), weight in terms.items():
            if column != CONSTANT and self.variables[column].fixed:
                column, weight = CONSTANT, weight * _number_in(self.variables[column])
            if weight:
                total[column, product] = total.get((column, product), 0.0) + weight
        return total

    def _times(self, first: int, second: int) -> int:
        if ONE in (first, second):
            return first + second
        if (first, second) not in self._multiplied:
            by_values = {self.factors[f].positions: f for f in self.products[first]}
            for factor in self.products[second]:
                positions = self.factors[factor].positions
                by_values[positions] = (
                    self._merged(by_values[positions], factor) if positions in by_values else factor
                )
            self._multiplied[first, second] = self._product_of(tuple(sorted(by_values.values())))
        return self._multiplied[first, second]

    def _merged(self, first: int, second: int) -> int:
        a, b = self.factors[first], self.factors[second]
        both = Factor(a.positions, lambda outcomes: a.at(outcomes) * b.at(outcomes))
        return _numbered(self._factor_numbers, self.factors, ("*", *sorted([first, second])), both)

    def _product_of(self, factors: tuple[int, ...]) -> int:
        return _numbered(self._product_numbers, self.products, factors, factors)

    def _applied(self, name: Hashable, operation: Callable[..., Any], arguments: Any) -> Sum:
        """A non-linear function of sums that hold no variable: a number, or a new factor."""
        sums = [self._with_fixed_as_numbers(argument) for argument in arguments]
        if any(map(_holds_variables, sums)):
            raise NotLinear("is not linear in its variables. Rewrite it as a linear expression.")
        if name == "1/" and len(sums[0]) == 1 and len(self.products[next(iter(sums[0]))[1]]) > 1:
            return self._inverted_product(sums[0])
        terms = [[(w, [self.factors[f] for f in self.products[p]]) for (_, p), w in s.items()] for s in sums]
        positions = {k for argument in terms for _, factors in argument for f in factors for k in f.positions}
        if not positions:
            return {_PLAIN: float(operation(*(s.get(_PLAIN, 0.0) for s in sums)))}

        def function(outcomes: Floats) -> Floats:
            return np.asarray(operation(*(_evaluated(argument, outcomes) for argument in terms)))

        key = (name, *(frozenset(s.items()) for s in sums))
        factor = _numbered(
            self._factor_numbers, self.factors, key, Factor(tuple(sorted(positions)), function)
        )
        return {(CONSTANT, self._product_of((factor,))): 1.0}

    def _inverted_product(self, term: Sum) -> Sum:
        """1 / (a b) as (1 / a) (1 / b), which keeps the values apart."""
        (((_, product), weight),) = term.items()
        inverse = ONE
        for f in self.products[product]:
            alone = f + 1 if f < len(self._marked) else self._product_of((f,))
            ((_, part),) = self._applied("1/", lambda x: 1 / x, [{(CONSTANT, alone): 1.0}])
            inverse = self._times(inverse, part)
        return {(CONSTANT, inverse): 1 / weight}


def _numbered(numbers: dict[Any, int], items: list[Any], key: Hashable, item: Any) -> int:
    if numbers.setdefault(key, len(items)) == len(items):
        items.append(item)
    return numbers[key]


def _holds_variables(terms: Sum) -> bool:
    return any(column != CONSTANT for column, _ in terms)


def _number_in(leaf: Any) -> float:
    number = leaf(exception=False)
    if number is None:
        raise InputError(f"uses '{leaf.name}', which has no value. Give it one.")
    return float(number)


def _evaluated(terms: list[tuple[float, list[Factor]]], outcomes: Floats) -> Any:
    total: Any = 0.0
    for weight, factors in terms:
        term: Any = weight
        for factor in factors:
            term = term * factor.at(outcomes)
        total = total + term
    return total


def _operation_of(node: Any) -> Callable[..., float]:
    """What a node makes of numbers for its arguments. Pyomo's private way is quicker, where it is there."""
    if (apply := getattr(node, "_apply_operation", None)) is not None:
        return lambda *numbers: apply(numbers)
    return lambda *numbers: evaluate_expression(node.create_node_with_local_data(numbers))
