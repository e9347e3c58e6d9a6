"""What a line search is given and what it returns."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

MOST_BRACKETING = 100  # trials; a ray that still falls after these is given up at its lowest point


class Ray(Protocol):
    """A function of the step along a direction."""

    @property
    def largest(self) -> float:
        """The longest step that may be tried, which may be +inf."""

    def value(self, step: float) -> float:
        """The function, or +inf where it is undefined or barred. Never NaN."""

    def slope(self, step: float) -> float:
        """Its derivative, or NaN if undefined. Asked only where `value` was finite, though not always the latest."""


class Trial(NamedTuple):
    step: float
    value: float
    slope: float = math.nan  # NaN if it was not asked for


class Accuracy(NamedTuple):
    """A search ends as soon as any one of these is met."""

    relative: float = 1e-4  # the step is known to this fraction of itself
    absolute: float = 0.0  # or to this length, which is also the shortest step that is worth a trial
    flat: float = 1e-15  # the values across the bracket agree to this fraction
    slope: float = 1e-4  # the slope has fallen to this fraction of the start's (for searches that use slopes)
    most: int = 50  # trials after the minimum is bracketed

    def resolution(self, step: float) -> float:
        return max(self.relative * step, self.absolute)


# search(ray, start, first, accuracy): `start` is the trial at step 0, and `first` > 0 the step to try first.
# A search that uses slopes needs start.slope < 0. It returns `start` itself if it finds nothing lower.
Search = Callable[[Ray, Trial, float, Accuracy], Trial]


def value_at(ray: Ray, step: float) -> Trial:
    return Trial(step, ray.value(step))


def with_slope(ray: Ray, trial: Trial) -> Trial:
    """The trial with its slope. A point that has none counts as undefined."""
    if trial.value == math.inf or not math.isnan(trial.slope):
        return trial
    slope = ray.slope(trial.step)
    return Trial(trial.step, trial.value, slope) if math.isfinite(slope) else Trial(trial.step, math.inf)
