"""A function of a few inputs, written in statements, with its derivatives, for whole arrays of inputs at once."""

from __future__ import annotations

import math
from collections.abc import Container, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from nlpcard.compiler.derivatives import Differentiator
from nlpcard.compiler.graph import Graph, Node, Value, reachable
from nlpcard.compiler.image import Image
from nlpcard.compiler.machine import Fault, Machine
from nlpcard.compiler.operations import ARRAY
from nlpcard.compiler.tracing import Outputs, Tracer
from nlpcard.diagnostics import DeckError, Diagnostic
from nlpcard.fortran.checker import check, in_order, never_set, reached
from nlpcard.fortran.scope import Scope
from nlpcard.fortran.syntax import Statement
from nlpcard.sparse import Matrix, Vector

Rows = Matrix | Sequence[Vector]  # one row for each name, and one column for each element


class Library:
    """Subprograms that kernels may call. Raises DeckError."""

    def __init__(self, statements: Sequence[Statement]) -> None:
        self.units = check(statements, lambda scope, subprograms: None).units
        if main := self.units.get(""):
            raise DeckError(Diagnostic("this statement is in no FUNCTION or SUBROUTINE", main.position))


class Kernel:
    """The value that the statements leave in `result`. Derivatives are by the inputs. Raises DeckError."""

    def __init__(
        self,
        statements: Sequence[Statement],
        inputs: Sequence[str],
        parameters: Sequence[str],
        result: str,
        library: Library,
    ) -> None:
        def prepare(scope: Scope, subprograms: Container[str]) -> None:
            for name in *inputs, *parameters, result:
                scope.give(name, "REAL").type = "REAL"

        units = check(statements, prepare, library.units).units
        unset = [symbol for name in reached(units, [""]) for symbol in never_set(units[name])]
        if unset:
            raise DeckError(in_order(Diagnostic(f"{s.name} is never given a value", s.first_read) for s in unset))
        self._main, self._image, self._n = units[""], Image(units), len(inputs)
        self._image.link()
        self._cells = [self._image.address(self._main.symbols[name]) for name in (*inputs, *parameters)]
        self._result = self._image.address(self._main.symbols[result])
        self._tracer = Tracer(self._run, len(self._cells), 0)
        if faults := [self._tracer.refusal] if self._tracer.refusal else self._tracer.certain:
            raise DeckError(in_order(fault.diagnostic for fault in faults))
        self._trace = self._tracer.static
        self.static = self._trace is not None  # whether one graph holds for all inputs

    def _run(self, machine: Machine, arguments: Sequence[Value]) -> Outputs:
        self._image.load(machine)
        machine.memory.update(zip(self._cells, arguments, strict=True))
        self._image.call(machine, self._main, ())
        if self._result not in machine.memory:
            raise Fault("the function's value is never set", self._main.position)
        return Outputs([machine.memory[self._result]], [machine.origins.get(self._result)])

    def inline(self, graph: Graph, inputs: Sequence[Value], parameters: Sequence[float]) -> Value:
        """The result as part of another graph. Only for a static kernel."""
        machine = Machine(graph)
        try:
            outputs = self._run(machine, [x if isinstance(x, Node) else float(x) for x in (*inputs, *parameters)])
        except Fault:
            return math.nan
        return outputs.values[0] + machine.trapped

    def explain(self, inputs: Sequence[float], parameters: Sequence[float]) -> Diagnostic | None:
        return self._tracer.explain(np.array([*inputs, *parameters], dtype=np.float64), self._n)

    @cached_property
    def pairs(self) -> list[tuple[int, int]]:
        """The entries of the Hessian's lower triangle that may differ from zero."""
        return list(self._hessian) if self.static else [(i, j) for i in range(self._n) for j in range(i + 1)]

    def values(self, inputs: Rows, parameters: Rows) -> Vector:
        return self._evaluate(0, inputs, parameters)[0]

    def gradients(self, inputs: Rows, parameters: Rows) -> tuple[Vector, Matrix]:
        table = self._evaluate(1, inputs, parameters)
        return table[0], table[1:]

    def hessians(self, inputs: Rows, parameters: Rows) -> tuple[Vector, Matrix, Matrix]:
        table = self._evaluate(2, inputs, parameters)
        return table[0], table[1 : 1 + self._n], table[1 + self._n :]

    @cached_property
    def _differentiator(self) -> Differentiator:
        assert self._trace
        return Differentiator([self._trace.objective], self._n)

    @cached_property
    def _hessian(self) -> dict[tuple[int, int], Value]:
        assert self._trace
        return self._differentiator.hessian(self._differentiator.curvature([(self._trace.objective, 1.0)]))

    @cached_property
    def _plans(self) -> dict[int, _Plan]:
        return {}

    def _evaluate(self, order: int, inputs: Rows, parameters: Rows) -> Matrix:
        """Rows for the value, then the derivatives up to that order."""
        rows = [*inputs, *parameters]
        count = len(rows[0]) if rows else np.shape(inputs)[-1]
        if self._trace is None:
            columns = [self._evaluate_one(order, point) for point in np.array(rows, dtype=np.float64).T.copy()]
            return np.array(columns).T
        if order not in self._plans:
            outputs = [self._trace.objective]
            if order > 0:
                gradient = self._differentiator.gradient(outputs[0])
                outputs += [gradient.get(k, 0.0) for k in range(self._n)]
            outputs += self._hessian.values() if order > 1 else []
            self._plans[order] = _Plan(self._trace.graph.variables(len(rows)), outputs)
        return self._plans[order].run(rows, count)

    def _evaluate_one(self, order: int, point: Vector) -> list[float]:
        column = [self._tracer.values(point)[0]]
        if order > 0:
            column += self._tracer.derivatives(point)[0][: self._n].tolist()
        if order > 1:
            column += self._tracer.hessian(point, point[:0]).dense()[np.tril_indices(self._n)].tolist()
        return column


class _Plan:
    """One numpy call for each node."""

    def __init__(self, inputs: list[Node], outputs: list[Value]) -> None:
        order = [node for node in reachable(outputs) if node.operands]
        constants = [x for x in (*outputs, *(x for node in order for x in node.operands)) if not isinstance(x, Node)]
        slots = {value: k for k, value in enumerate([*inputs, *constants, *order])}
        self._constants = constants
        self._steps = [(ARRAY[node.op], [slots[x] for x in node.operands]) for node in order]
        self._outputs = [slots[value] for value in outputs]

    def run(self, rows: list[Any], count: int) -> Matrix:
        values = rows + self._constants
        fetch = values.__getitem__
        with np.errstate(all="ignore"):
            for function, operands in self._steps:
                values.append(function(*map(fetch, operands)))
        table = np.empty((len(self._outputs), count))
        for k, slot in enumerate(self._outputs):
            table[k] = values[slot]
        return table
