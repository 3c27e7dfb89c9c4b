"""What a spectrum says of its edges: what their errors count for, and whether they should move."""

import numpy as np

from triwave.numerics import legendre
from triwave.numerics.tails import tails
from triwave.numerics.types import Array, Mask

_JUMP = 30.0  # a jump over the errors of the cells beside it, from which it is no error itself
# What a cell at rest may change by, for each time that its particles are replaced.
_OF_VARIATION, _OF_CONTENT = 0.3, 3e-3


def edge_weights(x: Array, series: Array, weights: Array) -> Array:
    """The weight of an error in each edge, from the `weights` of the cells.

    The errors of neighbouring edges are alike, so a cell is displaced and hardly stretched. That
    changes the density by its variation: within the cells beside the edge, and across it.
    """
    values = series / np.diff(x)[:, None]
    within = weights * (np.abs(values[:, 1:]).sum(axis=1) + np.abs(series[:, 0]) / x[1:])
    across = _jumps(values) * np.minimum(weights[1:], weights[:-1])
    return np.concatenate([[0], within[1:] + within[:-1] + across, [0]])


def sharp_edges(x: Array, series: Array, weights: Array, threshold: float) -> Mask:
    """The edges at which the density jumps, by enough to matter if the jump were smeared."""
    widths = np.diff(x)
    jumps, errors = _jumps(series / widths[:, None]), tails(series) / widths
    means = np.abs(series[:, 0]) / widths
    smeared = jumps * np.where(
        means[1:] > means[:-1], (widths * weights)[1:], (widths * weights)[:-1]
    )
    sharp = (jumps > _JUMP * (errors[1:] + errors[:-1])) & (smeared > _JUMP * threshold)
    return np.concatenate([[False], sharp, [False]])


def settled_size(
    x: Array, series: Array, noise: Array, later_x: Array, later: Array, travel: Array
) -> float:
    """The x up to which a step has left the spectrum where it was, though particles `travel` so far
    through it. There it changes less on cells that stay. Each cell may change by its `noise`."""
    change = np.abs(legendre.transfer(later_x, later, x) - series).sum(axis=1)
    passed = np.minimum(np.maximum(travel[1:], travel[:-1]) / np.diff(x), 1)
    sizes = np.abs(series)
    allowed = passed * (_OF_VARIATION * sizes[:, 1:].sum(axis=1) + _OF_CONTENT * sizes[:, 0])
    at_rest = np.logical_and.accumulate(change < allowed + noise)
    return float(x[1:][at_rest & (allowed > noise)].max(initial=0))


def _jumps(values: Array) -> Array:
    above, below = values[1:] @ legendre.at_bottom(values.shape[1]), values[:-1].sum(axis=1)
    return np.asarray(np.abs(above - below))
