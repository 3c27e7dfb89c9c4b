"""The spectrum and the flux over time, as a GIF."""

import io
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from triwave import atomic
from triwave.numerics.thinning import evenly
from triwave.solution.variables import VARIABLES
from triwave.views import canvas
from triwave.views.canvas import Limits
from triwave.views.view import View

_MOST_FRAMES = 120


def animate(view: View, path: Path, xlim: Limits | None, ylim: Limits | None) -> Figure:
    result, (omega, across), (spectra, up) = view.result, view.across, view.spectra()
    arrays, rows = result.arrays, evenly(len(result.times), _MOST_FRAMES)
    figure, (left, right) = canvas.new_figure(2, result.case.title)
    values = {"density": np.where(view.seen, spectra, np.nan), "energy_flux": arrays["energy_flux"]}
    lines = {}
    for axes, name in zip((left, right), values, strict=True):
        axes.plot(omega, values[name][0], color="0.75")
        (lines[name],) = axes.plot(omega, values[name][0])
        axes.set(xlabel=across, ylabel=up if name == "density" else VARIABLES[name].label)
    canvas.log_axes(left, omega, values["density"])
    canvas.limit(left, xlim, ylim)
    low, high = arrays["energy_flux"].min(initial=0), arrays["energy_flux"].max(initial=0)
    right.set(xscale=left.get_xscale(), xlim=left.get_xlim())
    if high > low:
        right.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))
    canvas.finish(figure.axes, result.case)
    images = []
    for row in rows if view.times is None else view.rows:
        for name, line in lines.items():
            line.set_ydata(values[name][row])
        left.set_title(f"t = {result.times[row]:.5g}", loc="left")
        images.append(Image.open(io.BytesIO(canvas.render(figure, dpi=80))).convert("RGB"))
        figure.set_layout_engine("none")
    buffer, duration = io.BytesIO(), min(max(5000 // len(images), 50), 700)
    images[0].save(
        buffer, "GIF", save_all=True, append_images=images[1:], duration=duration, loop=0
    )
    atomic.write(path, buffer.getvalue())
    return figure
