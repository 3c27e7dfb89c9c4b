"""Anderson's acceleration of the iteration x ← g(x) (Walker and Ni, 2011).

The next x is the combination of the earlier g whose residuals g − x cancel best.
"""

import numpy as np

from triwave.numerics.types import Array


class Anderson:
    def __init__(self) -> None:
        self._images: list[Array] = []
        self._residuals: list[Array] = []

    def next(self, point: Array, image: Array, weights: Array) -> Array:
        """The point to try after g(`point`) = `image`. Residuals are measured in the `weights`."""
        self._images.append(image.ravel())
        self._residuals.append((image - point).ravel())
        if len(self._images) == 1:
            return image
        images = np.array(self._images)
        residuals = np.array(self._residuals) * np.broadcast_to(weights, image.shape).ravel()
        if not 0 < (largest := np.abs(residuals).max()) < np.inf:
            return image
        residuals /= largest
        changes = residuals[-1] - residuals[:-1]
        norms = np.linalg.norm(changes, axis=1) + 1e-300
        mix = np.linalg.lstsq(changes.T / norms, residuals[-1], rcond=1e-10)[0] / norms
        return np.asarray(images[-1] - mix @ (images[-1] - images[:-1])).reshape(image.shape)
