"""Whether a parameter moves a jump, where a derivative would be a spike between the nodes."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from triwave.cases.parts import Part
from triwave.model.expression import Node
from triwave.model.feedback import Instant
from triwave.model.schedule import sharp_times
from triwave.model.seams import Seams
from triwave.model.terms.breakage import Breakage
from triwave.numerics.thinning import evenly
from triwave.numerics.types import Array

# Around a threshold: points that a moved one passes, and then two that it does not.
_AROUND = 1 + np.array([-1e-12, 1e-12, -1e-9, 1e-9, -1e-2, 1e-2])
_LEAP = 10.0  # the change at the former over that at the latter, which a kink stays under

_Probe = Callable[[Part, float], Any]
"""Reads a function of a case at its thresholds, times a factor."""


def moves_a_jump(base: Part, sides: Sequence[tuple[float, Part]], key: str) -> bool:
    """In the section `key`, whose derivative is the weighted sum over the `sides`."""
    for probe in _probes(base, key):
        with np.errstate(all="ignore"):
            found = np.array([[probe(side, x) for x in _AROUND] for _, side in sides])
            change = np.abs(np.tensordot([x for x, _ in sides], found, 1))
            usual = change[-2:].max(axis=0) + np.abs(found).max(axis=(0, 1))
            leaps = change[:-2] > _LEAP * usual
            if len(sides) == 3:  # from 0, a threshold moves further than the far points
                first, second = np.abs(np.diff(found[:, :-2], axis=0))
                leaps |= (np.maximum(first, second) > 1e-3 * np.abs(found).max(axis=(0, 1))) & (
                    first * second == 0
                )
        if leaps.any():
            return True
    return False


def _probes(base: Part, key: str) -> Iterator[_Probe]:
    def inside(points: Array) -> Array:
        return points.clip(base.span.low, base.span.high)

    def in_size(name: str, time: float, each: Part, x: float) -> Array:
        jumps = base.initial.panels.jumps if name == "initial" else base.schedule(name).jumps
        return each.profile(name)(inside(jumps * x), time)

    def in_time(name: str, time: float, each: Part, x: float) -> Array:
        edges = base.schedule(name).edges
        return each.profile(name)((edges[1:] + edges[:-1]) / 2, min(time * x, base.case.time.end))

    def on_seams(points: tuple[Array, Array], time: float, each: Part, x: float) -> Array:
        a, b = points
        functions = each.pair_functions(key, time)
        return np.array([0 * a + f(*pair) for f in functions for pair in ((a, b * x), (b * x, a))])

    def of_kernels(time: float, each: Part, x: float) -> Array:
        a, b = base.kernels(base.system_at).pairs(0, 24).T
        if key == Breakage.key:
            return np.array([0 * a + f(a, b) for f in each.pair_functions(key, time * x)])
        return each.kernels(each.system_at).values(np.array([time * x]), np.stack([a, b], 1))

    def of_fragments(each: Part, x: float) -> Array:
        parents = np.geomspace(base.shared.smallest, base.span.high, 5)[:, None]
        sizes = np.minimum(base.fragments.marks * x, 1) * parents
        return 0 * sizes + (each.law(sizes, parents) if each.law else 0)

    def of_laws(time: float, each: Part, x: float) -> Array:
        laws = each.term(key).laws
        return np.array([law.unchecked(Instant(time * x, law.typical)) for law in laws])

    if key != "initial" and base.terms[key].laws:
        yield from (partial(of_laws, time) for time in _sharp(base, key))
    name = "breakage.rate" if key == Breakage.key else key
    if key == "initial":
        yield from ([partial(in_size, key, 0.0)] if len(base.initial.panels.jumps) else [])
    elif name in base.case.data():
        schedule = base.schedule(name)
        if len(schedule.jumps):
            yield from (partial(in_size, name, time) for time in schedule.peaks)
        yield from (partial(in_time, name, time) for time in _sharp(base, key))
    elif key in ("model", Breakage.key):
        end = base.case.time.end
        for time in (0.382 * end, 0.854 * end):
            if seams := Seams(base.pair_functions(key, time), base.shared.floor, base.span.high):
                yield partial(on_seams, seams.points, time)
        yield from (partial(of_kernels, time) for time in _sharp(base, key))
    if key == Breakage.key and base.law:
        yield of_fragments


def _sharp(base: Part, key: str) -> list[float]:
    """Some of the times at which this section may jump."""
    if "t" not in (formula := Node("*", base.formulas(key))).variables:
        return []
    times = sharp_times(formula, base.case.time.end)
    return list(times[evenly(len(times), 20)].tolist())
