"""Evaluate all the elements of a type, and all the groups of a type, together."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from nlpcard.diagnostics import Diagnostic
from nlpcard.formats.sif.model import Entries
from nlpcard.formats.sif.structure import Batch, Structure
from nlpcard.formats.sif.terms import Index, Terms, as_slice, pattern
from nlpcard.sparse import Indices, Mask, Sparse, Vector, sum_by

if TYPE_CHECKING:
    from nlpcard.formats.sif.hessian import Hessian


class Partials(NamedTuple):
    """The terms of the gradients of the groups' arguments, each a weight times an entry of the elements' gradients."""

    groups: Indices
    variables: Indices
    weights: Vector
    sources: Indices
    labels: Indices

    def select(self, which: Mask) -> Partials:
        return Partials(*(field[which] for field in self))  # type: ignore[arg-type]


class Evaluation(NamedTuple):
    """Up to second derivatives of the elements or the groups, batch after batch and row after row."""

    values: Vector
    first: Vector
    second: Vector


class BatchedFunctions:
    """Implements problem.Functions at a cost that follows the number of nonzeros."""

    fixed_pattern = True

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        linear, uses = structure.linear, structure.uses
        self._linear = Terms(linear.rows, linear.values, [linear.columns], linear.labels)
        self._weighted = Terms(uses.rows, uses.values, [uses.columns], uses.labels)
        self._offsets = -structure.constants
        self._elements = [(batch, list(map(as_slice, batch.arguments))) for batch in structure.elements]
        self._groups: list[tuple[Batch, Index]] = [(batch, as_slice(batch.members)) for batch in structure.groups]

    def values(self, x: Vector) -> tuple[float, Vector]:
        count = self.structure.objective_count
        with np.errstate(all="ignore"):
            groups = self.arguments(x, self._element_values(x))
            for batch, members in self._groups:
                groups[members] = batch.kernel.values([groups[members]], batch.parameters)
            groups *= self.structure.factors
            return float(groups[:count].sum()), groups[count:]

    def derivatives(self, x: Vector) -> tuple[Vector, Sparse]:
        n, first = self.structure.n, self._first
        with np.errstate(all="ignore"):
            elements = self.elements(x, 1)
            out = first.of_trivial.add(first.constant.copy(), elements.first)
            if self._groups:
                slopes = self.groups(self.arguments(x, elements.values), 1).first
                first.of_linear.add(out, slopes)
                first.of_elements.add(out, elements.first, slopes)
        return out[:n], Sparse((self.structure.m, n), first.rows, first.columns, out[n:])

    def hessian(self, x: Vector, multipliers: Vector, weight: float = 1.0) -> Sparse:
        with np.errstate(all="ignore"):
            return self._second(x, multipliers, weight)

    def explain(self, x: Vector) -> Diagnostic | None:
        """The first element or group whose value is undefined, or failing that, whose derivative is."""
        with np.errstate(all="ignore"):
            arguments = self.arguments(x, self._element_values(x))
            batches = [(batch, x) for batch in self.structure.elements]
            batches += [(batch, arguments) for batch in self.structure.groups]
            for order in (0, 1):
                for batch, vector in batches:
                    inputs, kernel = vector[batch.arguments], batch.kernel
                    results = (
                        kernel.gradients(inputs, batch.parameters)[1]
                        if order
                        else [kernel.values(inputs, batch.parameters)]
                    )
                    for k in np.flatnonzero(~np.isfinite(results).all(axis=0))[:1]:
                        if reason := kernel.explain(inputs[:, k].tolist(), batch.parameters[:, k].tolist()):
                            return reason
        return None

    def arguments(self, x: Vector, elements: Vector) -> Vector:
        """What each group function is applied to."""
        return self._weighted.add(self._linear.add(self._offsets.copy(), x), elements)

    def _element_values(self, x: Vector) -> Vector:
        return _joined(
            [batch.kernel.values([x[row] for row in rows], batch.parameters) for batch, rows in self._elements]
        )

    def elements(self, x: Vector, order: int) -> Evaluation:
        results = [
            (batch.kernel.gradients if order == 1 else batch.kernel.hessians)(
                [x[row] for row in rows], batch.parameters
            )
            for batch, rows in self._elements
        ]
        values, first = _joined([result[0] for result in results]), _joined([result[1] for result in results])
        return Evaluation(values, first, _joined([result[-1] for result in results] if order == 2 else []))

    def groups(self, arguments: Vector, order: int) -> Evaluation:
        """The derivatives of every group function, the trivial ones included."""
        first, second = np.ones(len(arguments)), np.zeros(len(arguments) if order == 2 else 0)
        for batch, members in self._groups:
            result = (batch.kernel.gradients if order == 1 else batch.kernel.hessians)(
                [arguments[members]], batch.parameters
            )
            first[members] = result[1][0]
            if order == 2 and batch.kernel.pairs:
                second[members] = result[-1][0]
        return Evaluation(arguments, first, second)

    @cached_property
    def _first(self) -> _FirstDerivatives:
        return _FirstDerivatives(self.structure)

    @cached_property
    def _second(self) -> Hessian:
        from nlpcard.formats.sif.hessian import Hessian

        return Hessian(self)


class _FirstDerivatives:
    """The chain rule as terms, which fill one vector with the gradient and then the entries of the Jacobian."""

    def __init__(self, structure: Structure) -> None:
        n, count, trivial = structure.n, structure.objective_count, structure.trivial
        linear, nonlinear = linear_partials(structure), element_partials(structure)
        groups = np.concatenate((linear.groups, nonlinear.groups))
        places = np.concatenate((linear.variables, nonlinear.variables))
        constrained = groups >= count
        self.rows, self.columns, entries = pattern(groups[constrained] - count, places[constrained], n)
        places[constrained] = n + entries
        # From here on, `variables` holds the place of each term.
        linear = linear._replace(
            variables=places[: len(linear.groups)], weights=linear.weights * structure.factors[linear.groups]
        )
        nonlinear = nonlinear._replace(
            variables=places[len(linear.groups) :], weights=nonlinear.weights * structure.factors[nonlinear.groups]
        )
        part = linear.select(trivial[linear.groups])
        self.constant = sum_by(part.variables, part.weights, n + len(self.rows))
        part = linear.select(~trivial[linear.groups])
        self.of_linear = Terms(part.variables, part.weights, [part.groups], part.labels)
        part = nonlinear.select(trivial[nonlinear.groups])
        self.of_trivial = Terms(part.variables, part.weights, [part.sources], part.labels)
        part = nonlinear.select(~trivial[nonlinear.groups])
        self.of_elements = Terms(part.variables, part.weights, [part.sources, part.groups], part.labels)


def linear_partials(structure: Structure) -> Partials:
    linear = structure.linear
    return Partials(linear.rows, linear.columns, linear.values, linear.columns, linear.labels)


def element_partials(structure: Structure) -> Partials:
    none = np.empty(0, np.intp)
    parts, source, label = [Partials(none, none, np.empty(0), none, none)], 0, 0
    for batch, uses in uses_by_batch(structure):
        for variables in batch.arguments:
            parts.append(
                Partials(uses.rows, variables[uses.columns], uses.values, source + uses.columns, label + uses.labels)
            )
            source += len(batch.members)
            label += uses.labels.max(initial=0) + 1
    return Partials(*map(np.concatenate, zip(*parts, strict=True)))


def uses_by_batch(structure: Structure) -> Iterator[tuple[Batch, Entries]]:
    """Each batch with the uses of its elements, which are numbered from 0."""
    for batch in structure.elements:
        first, columns = batch.members[0], structure.uses.columns
        uses = structure.uses.select((first <= columns) & (columns <= batch.members[-1]))
        yield batch, uses._replace(columns=uses.columns - first)


def _joined(arrays: list[np.ndarray]) -> Vector:
    return np.concatenate(arrays, axis=None) if len(arrays) > 1 else arrays[0].ravel() if arrays else np.empty(0)
