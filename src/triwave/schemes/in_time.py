"""A forcing, discretised, as a function of time."""

from collections.abc import Callable
from functools import lru_cache

from triwave.model.schedule import Schedule
from triwave.numerics.types import Array


def in_time(
    schedule: Schedule, build: Callable[[Schedule, float], Array]
) -> Callable[[float], Array]:
    """build(schedule, t), computed only once if the forcing is constant."""
    if schedule.profile.varies:
        return lru_cache(maxsize=3)(lambda time: build(schedule, time))
    constant = build(schedule, 0.0)
    return lambda _: constant
