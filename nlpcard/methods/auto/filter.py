"""The filter of Fletcher and Leyffer (2002), which accepts a step that gains in objective or in feasibility."""

from __future__ import annotations

import math


class Filter:
    """Pairs of infeasibility and objective. A new point must beat each pair in one of the two."""

    def __init__(self, ceiling: float) -> None:
        self.pairs = [(ceiling, -math.inf)]

    def admits(self, infeasibility: float, objective: float) -> bool:
        return all(beats(infeasibility, objective, pair) for pair in self.pairs)

    def add(self, infeasibility: float, objective: float) -> None:
        if infeasibility > 0.0:
            self.pairs = [(h, f) for h, f in self.pairs if h < infeasibility or f < objective]
            self.pairs.append((infeasibility, objective))


def beats(infeasibility: float, objective: float, pair: tuple[float, float]) -> bool:
    return infeasibility < 0.999 * pair[0] or objective < pair[1] - 1e-5 * infeasibility
