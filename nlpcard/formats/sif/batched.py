"""Evaluate all the elements of a type, and all the groups of a type, together."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from nlpcard.compiler.kernel import Evaluation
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
        index = as_slice(which.nonzero()[0])
        return Partials(*(field[index] for field in self))  # type: ignore[arg-type]


class Point:
    """The elements and the groups at one x. Derivatives carry on from the work that the values have done."""

    def __init__(self, elements: list[Evaluation], arguments: Vector, groups: list[tuple[Index, Evaluation]]) -> None:
        self.elements, self.arguments, self.groups = elements, arguments, groups

    @cached_property
    def element_gradients(self) -> Vector:
        """Batch after batch, and in each a row for each variable."""
        return _joined([row for batch in self.elements for row in batch.gradients])

    def element_hessians(self) -> Vector:
        return _joined([row for batch in self.elements for row in batch.hessians])

    @cached_property
    def slopes(self) -> Vector:
        """The derivative of every group function, the trivial ones included."""
        slopes = np.ones(len(self.arguments))
        for members, batch in self.groups:
            slopes[members] = batch.gradients[0]
        return slopes

    def curvatures(self) -> Vector:
        curvatures = np.zeros(len(self.arguments))
        for members, batch in self.groups:
            if batch.hessians:
                curvatures[members] = batch.hessians[0]
        return curvatures


class BatchedFunctions:
    """Implements problem.Functions at a cost that follows the number of nonzeros."""

    fixed_pattern = True

    def __init__(self, structure: Structure) -> None:
        self._structure = structure
        linear, uses = structure.linear, structure.uses
        self._linear = Terms(linear.rows, linear.values, [linear.columns], linear.labels)
        self._weighted = Terms(uses.rows, uses.values, [uses.columns], uses.labels)
        self._elements = [(batch, list(map(as_slice, batch.arguments))) for batch in structure.elements]
        self._groups = [(batch, as_slice(batch.members)) for batch in structure.groups]
        self._last: tuple[bytes, Point] | None = None

    def values(self, x: Vector) -> tuple[float, Vector]:
        count = self._structure.objective_count
        with np.errstate(all="ignore"):
            point = self._at(x)
            groups = point.arguments.copy()
            for members, batch in point.groups:
                groups[members] = batch.values
            groups *= self._structure.factors
            return float(groups[:count].sum()), groups[count:]

    def derivatives(self, x: Vector) -> tuple[Vector, Sparse]:
        n = self._structure.n
        with np.errstate(all="ignore"):
            first, point = self._first, self._at(x)
            out = first.of_trivial.add(first.constant.copy(), point.element_gradients)
            if point.groups:
                first.of_linear.add(out, point.slopes)
                first.of_elements.add(out, point.element_gradients, point.slopes)
        return out[:n], Sparse((self._structure.m, n), first.rows, first.columns, out[n:])

    def hessian(self, x: Vector, multipliers: Vector, weight: float = 1.0) -> Sparse:
        with np.errstate(all="ignore"):
            return self._second(self._at(x), multipliers, weight)

    def explain(self, x: Vector) -> Diagnostic | None:
        """The first element or group whose value is undefined, or failing that, whose derivative is."""
        with np.errstate(all="ignore"):
            point = self._at(x)
            elements = zip(self._structure.elements, point.elements, strict=True)
            groups = zip(self._structure.groups, point.groups, strict=True)
            batches = [(batch, x, result) for batch, result in elements]
            batches += [(batch, point.arguments, result) for batch, (_, result) in groups]
            for derivatives in (False, True):
                for batch, inputs, result in batches:
                    finite = np.isfinite([result.values, *(result.gradients if derivatives else ())]).all(axis=0)
                    for k in np.flatnonzero(~finite)[:1]:
                        arguments, parameters = inputs[batch.arguments[:, k]], batch.parameters[:, k]
                        if reason := batch.kernel.explain(arguments.tolist(), parameters.tolist()):
                            return reason
        return None

    def _at(self, x: Vector) -> Point:
        key = np.asarray(x, np.float64).tobytes()
        if (last := self._last) and last[0] == key:
            return last[1]
        last = self._last = None  # free its arrays for the new ones
        x = np.frombuffer(key)  # the caller may write to its own
        elements = [
            batch.kernel.at([x[row] for row in rows] or x[batch.arguments], batch.parameters)
            for batch, rows in self._elements
        ]
        arguments = self._linear.add(-self._structure.constants, x)
        self._weighted.add(arguments, _joined([batch.values for batch in elements]))
        groups = [(members, batch.kernel.at([arguments[members]], batch.parameters)) for batch, members in self._groups]
        point = Point(elements, arguments, groups)
        self._last = key, point
        return point

    @cached_property
    def _first(self) -> _FirstDerivatives:
        return _FirstDerivatives(self._structure)

    @cached_property
    def _second(self) -> Hessian:
        from nlpcard.formats.sif.hessian import Hessian

        return Hessian(self._structure)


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


def _joined(rows: list[Vector]) -> Vector:
    return np.concatenate(rows) if len(rows) > 1 else rows[0] if rows else np.empty(0)
