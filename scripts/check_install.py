"""Install the last commit outside the checkout, from a wheel and from git; run every example."""

import shlex
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from scripts.pages import ROOT


def call(folder, *line):
    return subprocess.run(line, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def check(source):
    with tempfile.TemporaryDirectory() as folder:
        venv.create(Path(folder) / "env", with_pip=True)
        pip, triwave = (Path(folder) / "env" / "bin" / name for name in ("pip", "triwave"))
        call(folder, pip, "install", "--quiet", source)
        for example in sorted((ROOT / "src" / "triwave" / "examples").glob("*.toml")):
            call(folder, triwave, "examples", example.stem)
            comment = (Path(folder) / example.name).read_text("utf-8").splitlines()[0]
            call(folder, triwave, *shlex.split(comment)[2:], "--quiet")
            print("ran", comment[2:], flush=True)
        call(folder, triwave, "report", "test1.nc")


with tempfile.TemporaryDirectory() as wheels:
    url = f"git+{ROOT.as_uri()}"
    call(wheels, sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", url)
    for each in (*Path(wheels).glob("*.whl"), url):
        print("installing", each, flush=True)
        check(each)
