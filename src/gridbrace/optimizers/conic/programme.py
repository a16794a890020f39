"""Stating a conic quadratic programme whose constraints repeat at every step of some days."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridbrace.arrays import Bools, Floats, Ints
from gridbrace.optimizers.conic.affine import Affine, Number, Term
from gridbrace.optimizers.conic.tables import Tables

Where = Bools | bool  # at which steps


class _Row(NamedTuple):
    expression: Affine
    where: Where = True
    is_equality: Where = False
    multiplier_guess: float = 0.0
    is_total: bool = False


@dataclass(frozen=True, eq=False)
class Answer:
    values: Floats  # (variables, steps)
    multipliers: Floats  # (rows, steps), with the cones' after the linear rows'
    linear_rows: int

    def value(self, variable: Affine) -> Floats:
        return self.values[variable.term.variable]

    def multiplier(self, row: int) -> Floats:
        return self.multipliers[row]

    def cone_multiplier(self, cone: int) -> Floats:
        return self.multipliers[self.linear_rows + 3 * cone]


class Programme:
    """Minimise c.x + d'Hd/2, where d is x less its origin. Arrays run through the steps of all days.

    The solvers work on d, so a stiff H loses no digits to a distant origin.
    """

    def __init__(self, days: int, steps: int) -> None:
        self.days, self.steps = days, steps
        self._origins: list[Number] = []
        self._fixed: list[Where] = []
        self._shared: list[bool] = []
        self._cost = Affine({})
        self._curved: tuple[Floats, Ints] = np.zeros((days * steps, 0, 0)), np.zeros(0, np.int64)
        self._linear: list[_Row] = []
        self._cones: list[_Row] = []

    def variable(self, origin: Number = 0.0, fixed: Where = False, shared: bool = False) -> Affine:
        """One for each step or, if `shared`, one for them all. Where `fixed`, it stays at its origin."""
        self._origins.append(origin)
        self._fixed.append(fixed)
        self._shared.append(shared)
        return Affine({Term(len(self._origins) - 1): 1.0})

    def add_cost(self, expression: Affine) -> None:
        """Summed over the steps, but for a shared variable's."""
        self._cost += expression

    def set_curvature(self, blocks: Floats, variables: list[Affine]) -> None:
        """H, by (steps, variables, variables)."""
        self._curved = blocks, np.array([one.term.variable for one in variables], np.int64)

    def require(
        self,
        expression: Affine,
        where: Where = True,
        is_equality: Where = False,
        multiplier_guess: float = 0.0,
    ) -> int:
        """expression >= 0. It is dropped wherever all its variables are fixed."""
        self._linear.append(_Row(expression, where, is_equality, multiplier_guess))
        return len(self._linear) - 1

    def require_total(self, expression: Affine, at_least: float) -> None:
        """On the expression's sum over all steps."""
        self._linear.append(_Row(expression - at_least / (self.days * self.steps), is_total=True))

    def require_cone(self, radius: Affine, x: Affine, y: Affine, where: Where = True) -> int:
        """hypot(x, y) <= radius."""
        self._cones += [_Row(side, where) for side in (radius, x, y)]
        return len(self._cones) // 3 - 1

    def solve(self, cost_scale: float = 1.0) -> Answer | None:
        """None if the solvers give up. They see the objective times `cost_scale`, with slopes near 1."""
        from gridbrace.optimizers.conic import by_day, general  # numba, which reading a result does without

        origins = self._table(self._origins)
        tables = self._tables(origins, cost_scale)
        found = (None if tables.is_total.any() else by_day.solve(tables)) or general.solve(tables)
        return found and Answer(origins + found[0], found[1] / cost_scale, tables.linear_rows)

    def _table(self, rows: list, kind: type = float) -> np.ndarray:
        table: np.ndarray = np.empty((len(rows), self.days * self.steps), kind)
        for index, values in enumerate(rows):
            table[index] = values
        return table

    def _tables(self, origins: Floats, cost_scale: float) -> Tables:
        rows, linear = self._linear + self._cones, len(self._linear)
        is_shared, is_free = np.array(self._shared), ~self._table(self._fixed, bool)
        row, variable, is_previous = np.array(
            [(number, *term) for number, one in enumerate(rows) for term in one.expression.terms], np.int64
        ).T
        starts, is_previous = np.searchsorted(row, np.arange(len(rows) + 1)), is_previous.astype(bool)
        by_row = sparse.csr_array((np.ones(len(row)), np.arange(len(row)), starts))  # `reduceat` is slow
        coefficient = self._table([value for one in rows for value in one.expression.terms.values()])
        coefficient[is_previous, :: self.steps] = 0

        def by_entry(values: np.ndarray) -> np.ndarray:
            taken = values[variable]
            taken[is_previous, 1:] = taken[is_previous, :-1]
            return taken

        constant = self._table([one.expression.constant for one in rows])
        constant += by_row @ (coefficient * by_entry(origins))
        coefficient *= by_entry(is_free)
        is_live = by_row @ abs(coefficient) > 0
        is_live[linear:] = is_live[linear:].reshape(-1, 3, is_live.shape[1]).any(axis=1).repeat(3, axis=0)
        is_total = np.array([one.is_total for one in rows])
        applies = (self._table([one.where for one in rows], bool) & is_live) | is_total[:, None]
        applies[:linear][np.logical_and.reduceat(is_shared[variable], starts[:-1])[:linear], 1:] = False
        satisfied = np.r_[np.ones(linear), np.tile([1.0, 0, 0], len(self._cones) // 3)]

        cost = self._table([self._cost.terms.get(Term(index), 0.0) for index in range(len(origins))])
        cost[is_shared, 1:] = 0
        blocks, curved = self._curved
        first, second = np.tril_indices(len(curved))
        return Tables(
            days=self.days,
            steps=self.steps,
            is_shared=is_shared,
            is_free=is_free,
            cost=cost_scale * cost * is_free,
            bend_first=curved[first],
            bend_second=curved[second],
            bend=cost_scale * blocks[:, first, second].T * (is_free[curved[first]] & is_free[curved[second]]),
            linear_rows=linear,
            applies=applies,
            constant=np.where(applies, constant, satisfied[:, None]),
            is_equality=self._table([one.is_equality for one in rows], bool) & applies,
            multiplier_guess=cost_scale * np.array([one.multiplier_guess for one in rows]),
            is_total=is_total,
            entry_row=row,
            entry_variable=variable,
            entry_is_previous=is_previous,
            coefficient=coefficient * applies[row],
        )
