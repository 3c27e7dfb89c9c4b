"""PyPartMC's sectional solver (Bott's flux method) on the additive kernel."""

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
    radius = partmc.sphere_vol2rad
    grid = partmc.BinGrid(len(edges) - 1, "log", radius(edges[0] * UNIT), radius(edges[-1] * UNIT))
    gas = partmc.GasData(("air",))
    aerosol = partmc.AeroData(({"H2O": [1000.0, 0, 18e-3, 0.0, 0.0, 0.0]},))
    mode = {
        "mass_frac": [{"H2O": [1]}],
        "diam_type": "geometric",
        "mode_type": "exp",
        "num_conc": NUMBER,
        "diam_at_mean_vol": 2 * radius(UNIT),
    }
    initial = partmc.AeroDist(aerosol, [{"start": mode}])
    never = [{"time": [0]}, {"rate": [0]}]
    no_gas, no_aerosol = [*never, {"air": [0]}], [*never, {"dist": [[{"unused": mode}]]}]
    scenario = partmc.Scenario(
        gas,
        aerosol,
        {
            "temp_profile": [{"time": [0]}, {"temp": [288]}],
            "pressure_profile": [{"time": [0]}, {"pressure": [1e5]}],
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
            "t_max": steps,
            "del_t": 1,
            "t_output": steps,
            "t_progress": 0,
            "do_coagulation": True,
            "coag_kernel": "additive",
            "additive_kernel_coeff": end / steps / (UNIT * NUMBER),
        }
        partmc.run_sect(grid, gas, aerosol, initial, scenario, air, partmc.RunSectOpt(options, air))
        binned = partmc.input_sectional(str(max(Path(folder).glob("*.nc"))))[2]
    per_log_radius = np.asarray(binned.vol_conc).reshape(-1)
    return per_log_radius * np.diff(np.log(edges)) / 3 / (UNIT * NUMBER)
