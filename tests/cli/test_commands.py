import json
import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import invoke, path_of

import triwave
from triwave import examples

LOADED = """
import atexit, sys
heavy = {"numpy", "scipy", "numba", "xarray", "matplotlib", "netCDF4", "pandas"}
atexit.register(lambda: print("loaded:", sorted(heavy & set(sys.modules))))
from triwave.cli.main import main
main()
"""
# M1 and M2 at the end. The examples that are not here are pinned with their own commands.
PINNED = {
    "acoustic-2d": (5.607256, 0.2977187),
    "acoustic-3d": (0.403231 / 2**0.5, 29535.6 / 2**0.5),
    "bogoliubov": (0.6300066 / 2**0.5, None),
    "capillary": (64.36542, 4579968),
    "custom-waves": (2.318501, 62.61909),
    "golovin": (1.0, 109.1963),
    "measured": (0.4413509, 1.418959),
    "test1": (0.004825902, 0.02033119),
    "test2": (0.0003090286, 0.003389846),
    "thermalisation": (3.302104, 11.5911),
    "monomers": (1.0, 1001.0),
    "flocs": (1.133148, 109.5476),
    "chamber": (42.58198, 1.447527),
    "thermal": (2.664174, 5.462288),
}


def run_example(name, *extra):
    invoke("examples", name)
    command = Path(f"{name}.toml").read_text().splitlines()[0].split()[2:]
    done = invoke(*command, "--json", *extra)
    assert done.exit_code == 0
    return json.loads(done.stdout)


@pytest.mark.parametrize("name", PINNED)
def test_the_examples(name):
    loose = "--set", "method.tolerance=4e-3", "--set", "method.estimate_error=false"
    moments = run_example(name, *loose)["moments"]
    for order, pinned in enumerate(PINNED[name], 1):
        assert pinned is None or moments[f"M{order}"] == pytest.approx(pinned, rel=1e-2)


def test_the_examples_of_converge_and_sweep():
    assert run_example("finite-volume", "--levels", "1")["errors"] == pytest.approx([9.72e-4], 5e-3)
    assert (
        run_example("kz-sweep", "--set", "domain.omega_max=1e3", "--workers", "1")["failed"] == {}
    )
    assert set(examples.titles()) == {
        *PINNED,
        "finite-volume",
        "mmt",
        "direct-cascade",
        "oscillating",
        "precipitate",
        "condensate",
        "mixed",
        "kz-sweep",
        "gelation",
        "cloud",
        "condensation",
        "dual-cascade",
        "monomer-source",
        "wall-loss",
        "mill",
        "batch",
        "burst",
        "batches",
        "swell",
        "train",
        "circuit",
        "two-branches",
    }


def test_the_example_of_a_fit_finds_what_generated_its_data():
    found = run_example("wall-loss")
    for name, truth in (("sticking", 0.8), ("loss", 0.15)):
        assert abs(found["parameters"][name] - truth) < 3 * found["errors"][name] < 0.1 * truth
    assert "Fitting\n  batches" in invoke("examples").stdout


def test_the_cloud_example_says_size_and_mass():
    keys = "--set", "time.end=1800", "--set", "method.estimate_error=false"
    moments = run_example("cloud", *keys)["moments"]
    assert (moments["M0"], moments["M2"]) == pytest.approx((177.394, 3.31103e-12), rel=1e-2, abs=0)
    result = triwave.load("cloud.nc")
    axes = result.plot("cloud.png").axes
    words = " ".join([repr(result), *(each.get_xlabel() + each.get_ylabel() for each in axes)])
    assert "size ωmass per ln ω" in words
    assert not {"energy", "frequency", "action"} & set(words.lower().split())


def test_an_edited_example_is_not_replaced():
    Path("test1.toml").write_text("mine")
    assert invoke("examples", "test1").exit_code == 2
    assert Path("test1.toml").read_text() == "mine"
    assert "'golovin'" in invoke("examples", "golovine").stderr


@pytest.mark.parametrize(
    "arguments", [["--help"], ["run", path_of("test1"), "--set", "time.ned=1"]]
)
def test_help_and_bad_keys_load_no_numerical_library(arguments):
    done = subprocess.run(
        [sys.executable, "-c", LOADED, *arguments], capture_output=True, text=True
    )
    assert done.stdout.endswith("loaded: []\n")


def test_a_failed_run_has_status_one_and_still_prints_json():
    done = invoke("run", path_of("test1"), "--set", "method.max_steps=3", "--json")
    assert done.exit_code == 1
    assert json.loads(done.stdout)["status"] == "failed"
    assert "limit of 3 steps" in done.stderr


def test_compiled_code_is_cached_when_install_and_home_cannot_be_written(tmp_path):
    shutil.copytree(
        Path(triwave.__file__).parent, "triwave", ignore=shutil.ignore_patterns("__pycache__")
    )
    for blocker in ("triwave/numerics/__pycache__", "home"):  # a file in the way stops root too
        Path(blocker).touch()
    places = {"HOME": "home", "XDG_CACHE_HOME": "home", "TMPDIR": ""}
    env = os.environ | {name: str(tmp_path / place) for name, place in places.items()}
    env.pop("NUMBA_CACHE_DIR", None)
    code = (
        "import numpy; from triwave.numerics import numbering as n; n.number(numpy.arange(3));"
        "print(len(n._number.stats.cache_hits))"
    )
    hits = [subprocess.check_output([sys.executable, "-c", code], env=env, text=True) for _ in "12"]
    assert hits == ["0\n", "1\n"]


def test_every_public_name_loads():
    assert all(callable(getattr(triwave, name)) for name in triwave.__all__)


def test_the_mill_finds_what_generated_its_sieve_analyses():
    start = "--set", "parameters.k=0.25", "--set", "parameters.beta=1.7"
    found = run_example("mill", *start, "--set", "method.tolerance=1e-2", "--plot", "fit.png")
    assert found["parameters"] == pytest.approx({"k": 0.3, "alpha": 1.2, "beta": 1.5}, rel=2e-3)


def test_a_run_without_the_compiler_says_so():
    line = [sys.executable, "-m", "triwave", "run", path_of("golovin")]
    done = subprocess.run(line, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True)
    assert done.returncode == 2
    assert done.stderr.count(b"\n") == 1
    assert b"NUMBA_DISABLE_JIT" in done.stderr


def test_resuming_a_finished_run_saves_new_times():
    line = "run", path_of("golovin"), "-o", "out.nc", "--set", "method.tolerance=1e-2"
    invoke(*line)
    assert invoke(*line, "--resume", "--set", "time.save=[0.123]").exit_code == 0
    assert 0.123 in triwave.load("out.nc").times


def test_the_batches_give_back_the_constants_that_generated_them():
    invoke("examples", "batches")
    known = {"kg": 116, "g": 1.32, "kb": 4.64e-7, "n": 1.78}
    start = {f"parameters.{name}": value for name, value in known.items()}
    found = triwave.fit(
        "batches.toml", workers=1, overrides=start | {"method.estimate_error": False}
    )
    for name, truth in known.items():
        assert abs(found.parameters[name] - truth) < found.errors[name] < truth


def test_the_product_of_the_circuit_is_its_feed_and_finer_than_its_load():
    run_example("circuit", "--set", "method.estimate_error=false", "-o", "out.nc")
    result = triwave.load("out.nc")
    product, mill = result.dataset.sel(transfer="product"), result.population("mill")
    feed = 1000 * math.pi / 6 * 1.2**3 * math.exp(4.5 * math.log(1.4) ** 2)
    assert product["stream_moment"][-1, 1] == pytest.approx(feed, rel=1e-3)
    assert product["stream_d90"][-1] < mill.percentile(50)[-1]
