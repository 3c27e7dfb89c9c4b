"""Run the benchmarks: python -m benchmarks [NAME ...] [--write]."""

import argparse
import os
import warnings
from importlib import import_module

from scripts.pages import DOCS, ROOT, splice

NAMES = (
    "rivals",
    "crystalliser",
    "growth",
    "populations",
    "cases",
    "volumes",
    "startup",
    "sweeps",
    "accuracy",
    "family",
    "whole_sizes",
    "fitting",
    "release",
)

THREADED = ("cases", "release")

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("names", nargs="*", help=f"of {', '.join(NAMES)}; all by default")
parser.add_argument("--write", action="store_true", help="put the tables and plots in the docs")
options = parser.parse_args()
if unknown := set(options.names) - set(NAMES):
    parser.error(f"unknown: {', '.join(unknown)}")

warnings.filterwarnings("ignore", "The tolerance|The spectrum has")
folder = DOCS / "figures" if options.write else ROOT / "out"
folder.mkdir(exist_ok=True)
for name in options.names or NAMES:
    # A rival has one thread, so both sides get one.
    os.environ["TRIWAVE_THREADS"] = os.environ["OMP_NUM_THREADS"] = "" if name in THREADED else "1"
    text = import_module(f"benchmarks.{name}").measure(folder)
    print(f"\n{name}\n\n{text}", flush=True)
    if options.write and name != "release":  # the docs hold today's figures alone
        splice(name, text)
