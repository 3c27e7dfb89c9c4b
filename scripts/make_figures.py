"""Make the docs' gallery, the paper's page and the physical tables, by running the solver."""

import json
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

import triwave
from scripts.pages import DOCS, splice, table
from triwave import examples
from triwave.views.text import with_uncertainty

FIGURES = DOCS / "figures"
FROM_THE_PAPER = ("test1-states", "test1-theta", "test1-decay", "test1-weighted", "test2-theta")


def command(folder, *arguments):
    line = [sys.executable, "-m", "triwave", *arguments]
    return subprocess.check_output(line, cwd=folder, text=True)


def is_wanted(name):
    """The names on the command line choose some examples; the other figures then stay."""
    return name in sys.argv[1:] or not sys.argv[1:]


def gallery(folder):
    sections = []
    for group, titles in examples.groups().items():
        sections += [f"## {group}\n", *(exhibit(folder, *each) for each in titles.items())]
    splice("gallery", "\n".join(sections))


def exhibit(folder, name, title):
    command(folder, "examples", name)
    line = (folder / f"{name}.toml").read_text("utf-8").splitlines()[0][2:]
    arguments = shlex.split(line)[1:]
    if arguments[0] == "converge":
        outcome = f"```text\n{command(folder, *arguments)}```"
    else:
        if is_wanted(name):
            command(folder, *arguments, "--plot", FIGURES / f"{name}.png")
        outcome = f"![{title}](figures/{name}.png)"
    return f"### {title}\n\n`{line}`\n\n{outcome}\n"


def paper(folder):
    command(folder, "paper", "-o", "paper")
    for name in FROM_THE_PAPER:
        shutil.copy(folder / "paper" / f"{name}.png", FIGURES / f"paper-{name}.png")
    splice("tables", (folder / "paper" / "tables.md").read_text("utf-8").strip())


def constants(folder):
    product = {f"product, θ = {t}": ("kz-sweep", f"model.theta={t}") for t in (0, 0.5, 1)}
    cases = product | {
        "acoustic-2d": ("acoustic-3d", "model.system=acoustic-2d"),
        **{name: (name, "title=") for name in ("acoustic-3d", "capillary", "bogoliubov")},
    }
    rows = []
    for label, (name, setting) in cases.items():
        line = "steady", f"{name}.toml", "--set", setting, "--json", "--force"
        summary = json.loads(command(folder, *line))
        for limit, found in summary["steady"]["measured"].items():
            theory = summary["theory"][limit]
            rows.append(
                [
                    label + f", {limit} ω" * (limit != "all"),
                    f"{theory['exponent']:g}",
                    f"{found['exponent']:.6f}",
                    f"{theory['constant']:.7g}",
                    f"{found['constant']:.7g}",
                    f"{found['constant'] / theory['constant'] - 1:+.0e}",
                ]
            )
    splice("constants", table(["system", "x", "measured", "C", "measured", "off by"], rows))


def exponents(folder):
    rows = []
    for degree in (1.25, 1.5, 1.75, 2.0):
        found = triwave.blowup(folder / "test1.toml", overrides={"model.theta": degree / 2})
        time = with_uncertainty(found.time, found.time_uncertainty)
        exponent = with_uncertainty(found.exponent, found.exponent_uncertainty)
        rows.append([f"{degree:g}", time, exponent, f"{found.kz_exponent:g}"])
    splice("exponents", table(["λ", "t*", "transient exponent", "(λ + 3)/2"], rows))


def shrink():
    """Line drawings lose nothing in 128 colours, and a third of the bytes remain."""
    for path in FIGURES.glob("*.png"):
        with Image.open(path) as image:
            if image.mode == "P":
                continue
            small = image.convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
        small.save(path, optimize=True)


FIGURES.mkdir(exist_ok=True)
with tempfile.TemporaryDirectory() as scratch:
    for part in (gallery,) if sys.argv[1:] else (gallery, paper, constants, exponents):
        part(Path(scratch))
shrink()
