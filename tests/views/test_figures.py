import io
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image
from support import invoke, small_result, solve

import triwave
from triwave.views import progress

AWKWARD = r"<script>window.hacked = 1</script> $\frac{ & $"


@pytest.mark.parametrize("kind", ["spectra", "moments", "decay", "flux", "compensated", "budget"])
def test_each_kind_draws_labelled_curves(kind):
    (axes,) = small_result().plot("figure.png", kind=kind).axes
    assert axes.get_xlabel()
    assert axes.get_ylabel()
    assert any(np.isfinite(line.get_ydata()).sum() > 3 for line in axes.lines)


def test_the_decay_is_drawn_against_the_bound():
    x, y = small_result().plot("figure.png", kind="decay").axes[0].lines[-1].get_data()
    assert np.polyfit(np.log(x), np.log(y), 1)[0] == pytest.approx(-0.5)


def test_a_title_stays_text():
    title = small_result(AWKWARD).plot("figure.svg").texts[0]
    assert (title.get_text(), title.get_parse_math()) == (AWKWARD, False)
    assert "<script>" not in Path("figure.svg").read_text()
    view = small_result(AWKWARD)._repr_html_()
    assert "&lt;script&gt;" in view
    assert "<script>" not in view
    assert "data:image/png" in view


def test_an_empty_physical_result_can_be_drawn():
    result = solve(triwave.system("acoustic-3d"), 0, omega_max=1, end=1)
    assert "wavenumber k" in [axes.get_xlabel() for axes in result.plot("figure.png").axes]


def test_an_animation_has_a_frame_for_each_saved_time():
    small_result().save("out.nc")
    invoke("plot", "out.nc", "--animate")
    with Image.open("out.gif") as image:
        assert image.n_frames == 4


def test_a_figure_never_replaces_a_result():
    small_result().save("out.nc")
    assert invoke("plot", "out.nc", "-o", "out.nc").exit_code == 2
    assert triwave.load("out.nc").times[-1] == 200


def test_progress_in_a_terminal(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    monkeypatch.setattr(sys, "stderr", Terminal())
    with progress.Progress() as bar:
        bar.show("Solving", 0.5)
    assert "Solving" in sys.stderr.getvalue()


def test_progress_in_a_notebook(monkeypatch):
    shown = []
    handle = SimpleNamespace(update=lambda data, raw: shown.append(data["text/html"]))
    shell = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=1))
    monkeypatch.setitem(sys.modules, "IPython", shell)
    monkeypatch.setitem(
        sys.modules, "IPython.display", SimpleNamespace(display=lambda *_, **__: handle)
    )
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    with progress.Progress() as bar:
        bar.show("Solving", 0.5)
    assert shown == ['<progress value="0.500"></progress> Solving', ""]
