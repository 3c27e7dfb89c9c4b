"""Sieve analyses and cumulative curves, as amounts between the sieves."""

from itertools import pairwise
from typing import NamedTuple

from triwave.tables.axis import BEYOND, Classes, Label
from triwave.tables.grid import Grid

_ROUNDING = 1e-3  # of the whole: how far a cumulative curve may run backwards


class Sieve(NamedTuple):
    label: Label
    value: float
    column: int


class Sieved(NamedTuple):
    classes: Classes
    amounts: list[float]

    def note(self, weight: str) -> str:
        whole = sum(self.amounts) or 1
        return (
            f"{self.amounts[0] / whole:.2%} of the {weight} passed the finest sieve and "
            f"{self.amounts[-1] / whole:.2%} stayed on the coarsest; each is spread over a factor "
            f"of {BEYOND:g} in diameter beyond its sieve"
        )


def classes_between(
    grid: Grid, i: int, form: str, sieves: list[Sieve], whole: float | None
) -> Sieved:
    """For the sample in row i. What lies beyond the outer sieves fills one more class on each side.

    Of a range of sizes, what passes belongs to the upper end, and what is retained to the lower.
    """
    first, top, undersize = sieves[0], sieves[-1].label.high, form == "undersize"
    below = first.label.side == "<" and not undersize
    pan = (
        sieves.pop(0) if below or not (first.label.high if undersize else first.label.low) else None
    )
    if undersize and sieves and sieves[-1].label.side == ">" and len(sieves) > 1:
        last, before = sieves[-1], sieves[-2]
        sieves = sieves[:-1] if last.label.low == before.label.high else sieves
    if len(sieves) < 2:
        grid.fail(i, first.column, "a sieve analysis needs two sieves or more.")
    for sieve in sieves:
        if sieve.label.side == (">" if undersize else "<"):
            grid.fail(0, sieve.column, f"the sign of this size contradicts '{form}'.")
    sizes = [each.label.high if undersize else each.label.low for each in sieves]
    values = [each.value for each in sieves]
    if form == "retained":
        if pan is None and whole is None:
            grid.fail(i, first.column, "what passed the finest sieve is missing. Add a row 'pan'.")
        amounts = [pan.value if pan else max((whole or 0) - sum(values), 0), *values]
    else:
        whole = whole or 1.0
        passed = values if undersize else [whole - each for each in values]
        amounts = [b - a for a, b in pairwise([0, *passed, whole])]
        for sieve, amount in zip([*sieves, sieves[-1]], amounts, strict=True):
            if amount < -_ROUNDING * whole:
                grid.fail(i, sieve.column, "what passes must rise with the size, to 100% at most.")
    bottom = first.label.low if 0 < first.label.low < sizes[0] else sizes[0] / BEYOND
    edges = [bottom, *sizes, top if top > sizes[-1] else sizes[-1] * BEYOND]
    return Sieved(list(pairwise(edges)), [max(each, 0) for each in amounts])
