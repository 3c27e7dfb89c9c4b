"""The docs' `sh` and `python` blocks run in order, a page at a time, in an empty folder.

A `toml` or `text` block whose first line is a comment with a file's name is saved as that file.
"""

import os
import re
import shlex
import sys
from pathlib import Path

import dask
import pytest
from support import HERE, invoke

import triwave
from triwave.cases.checking import _keys

PAGES = [HERE.parent / "README.md", *sorted((HERE.parent / "docs").glob("*.md"))]
SBATCH = f"""#!/bin/sh
{sys.executable} -m dask worker "$(grep -o 'tcp://[^ ]*' "$1")" --host 127.0.0.1 --nthreads 1 \\
    --no-nanny --no-dashboard --dashboard-address 127.0.0.1:0 >/dev/null 2>&1 &
echo $!
"""


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    """A queue whose every job is one worker on loopback."""
    for name, script in {"sbatch": SBATCH, "scancel": '#!/bin/sh\nkill -9 "$1"\n'}.items():
        (tmp_path / name).write_text(script)
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    import dask_jobqueue  # noqa: F401  (it sets the defaults that are changed here)

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "dashboard": False}
    with dask.config.set({"jobqueue.slurm.scheduler-options": options}):
        yield


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if {"sh", "python"} & {kind for kind, _ in blocks(page)}],
    ids=lambda page: page.name,
)
def test_the_code_runs(page, slurm):
    names = {}
    for kind, code in blocks(page):
        if kind == "python":
            exec(code, names)
        elif kind == "sh":
            for program, *arguments in (shlex.split(x, comments=True) for x in code.splitlines()):
                done = invoke(*arguments)
                assert (program, done.exit_code) == ("triwave", 0), done.output
                assert "Warning" not in done.output
        elif named := re.match(r"# (\S+\.\w+)\n", code):
            Path(named[1]).write_text(code, "utf-8")


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(
            r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text("utf-8")
        ):
            path = page.parent / target
            assert path.exists(), (page.name, target)
            heading = f"# {anchor.replace('-', ' ')}\n"
            assert not anchor or heading in path.read_text("utf-8").lower().replace("-", " ")


def test_every_key_and_public_name_is_documented():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    keys = {key for section in _keys().values() for key in section} - {"table", "spectrum"}
    missing = [name for name in {*keys, *triwave.__all__} if not re.search(rf"[`.]{name}\b", text)]
    assert missing == []
