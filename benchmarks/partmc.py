"""PyPartMC's sectional solver (Bott's flux method) on the additive and the Brownian kernel."""

import os
import tempfile
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

import numpy as np

os.environ["GFORTRAN_UNBUFFERED_PRECONNECTED"] = "y"  # so that `silence` catches its output
partmc = import_module("PyPartMC")

# The dimensionless problem in SI: one unit of ω is a particle of UNIT m³, one unit of action is
# NUMBER particles per m³, and one unit of time is STEPS / end seconds, so a step is one second.
UNIT = 1e-18
NUMBER = 1e9


@contextmanager
def silence():
    """It prints each step, from Fortran."""
    kept, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    try:
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)
        os.close(nowhere)


def energy_per_bin(edges, end, steps):
    """Solve K = a + b from exp(-ω) on the geometric `edges`; return ∫ωN over each bin."""
    size = 2 * partmc.sphere_vol2rad(UNIT)
    mode = {"mode_type": "exp", "num_conc": NUMBER, "diam_at_mean_vol": size}
    kernel = {"coag_kernel": "additive", "additive_kernel_coeff": end / steps / (UNIT * NUMBER)}
    return _volumes(edges, [mode], steps, 1, kernel) / (UNIT * NUMBER)


def brownian_moments(edges, modes, end, steps):
    """M0 to M3 of an aerosol, in the units of a case."""
    lognormal = [
        {
            "mode_type": "log_normal",
            "num_conc": 1e6 * mode["number"],
            "geom_mean_diam": 1e-9 * mode["diameter"],
            "log10_geom_std_dev": np.log10(mode["sigma"]),
        }
        for mode in modes
    ]
    volumes = _volumes(edges, lognormal, steps, end / steps, {"coag_kernel": "brown"})
    centres = np.sqrt(edges[1:] * edges[:-1])
    return centres ** np.arange(-1, 3)[:, None] @ volumes / (1e6 * UNIT)


def _volumes(edges, modes, steps, dt, kernel):
    """The particles' volume in each bin at the end, per volume of air."""
    radius = partmc.sphere_vol2rad
    grid = partmc.BinGrid(len(edges) - 1, "log", radius(edges[0] * UNIT), radius(edges[-1] * UNIT))
    gas = partmc.GasData(("air",))
    aerosol = partmc.AeroData(({"H2O": [1000.0, 0, 18e-3, 0.0, 0.0, 0.0]},))
    modes = [{"mass_frac": [{"H2O": [1]}], "diam_type": "geometric", **each} for each in modes]
    initial = partmc.AeroDist(aerosol, [{f"mode{i}": each for i, each in enumerate(modes)}])
    never = [{"time": [0]}, {"rate": [0]}]
    no_gas, no_aerosol = [*never, {"air": [0]}], [*never, {"dist": [[{"unused": modes[0]}]]}]
    scenario = partmc.Scenario(
        gas,
        aerosol,
        {
            "temp_profile": [{"time": [0]}, {"temp": [293.15]}],
            "pressure_profile": [{"time": [0]}, {"pressure": [101325]}],
            "height_profile": [{"time": [0]}, {"height": [1]}],
            "gas_emissions": no_gas,
            "gas_background": no_gas,
            "aero_emissions": no_aerosol,
            "aero_background": no_aerosol,
            "loss_function": "none",
        },
    )
    place = dict.fromkeys(["rel_humidity", "latitude", "longitude", "altitude", "start_time"], 0.0)
    air = partmc.EnvState({**place, "start_day": 1})
    scenario.init_env_state(air, 0.0)
    with tempfile.TemporaryDirectory() as folder, silence():
        options = {
            "output_prefix": str(Path(folder) / "run"),
            "t_max": steps * dt,
            "del_t": dt,
            "t_output": steps * dt,
            "t_progress": 0,
            "do_coagulation": True,
            **kernel,
        }
        partmc.run_sect(grid, gas, aerosol, initial, scenario, air, partmc.RunSectOpt(options, air))
        binned = partmc.input_sectional(str(max(Path(folder).glob("*.nc"))))[2]
    per_log_radius = np.asarray(binned.vol_conc).reshape(-1)
    return per_log_radius * np.diff(np.log(edges)) / 3
