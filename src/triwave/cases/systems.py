"""The ways to name a system."""

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

from triwave.cases.case_file import check, to_plain
from triwave.cases.formula import Parameters, parse
from triwave.cases.sections import MODEL_VARIABLES, SYSTEMS, Function, Model
from triwave.errors import InputError, brief
from triwave.model.aerosol import Aerosol
from triwave.model.custom import CustomWaves
from triwave.model.evaluation import checked
from triwave.model.expression import Node
from triwave.model.four_waves import Bosons, FourWaves
from triwave.model.function import UserFunction
from triwave.model.kernel_in_time import SystemAt
from triwave.model.physical import Acoustic2D, Acoustic3D, Bogoliubov, Capillary
from triwave.model.system import General, Product, Smoluchowski, System
from triwave.numerics.types import Array

_KINDS: dict[str | None, Callable[..., System]] = {
    None: General,
    "product": Product,
    "smoluchowski": Smoluchowski,
    "acoustic-2d": Acoustic2D,
    "acoustic-3d": Acoustic3D,
    "bogoliubov": Bogoliubov,
    "capillary": Capillary,
    "custom": CustomWaves,
    "aerosol": Aerosol,
    "nls-3d": FourWaves,
    "bose-gas": Bosons,
}


def build_system(spec: Model, parameters: Parameters = ()) -> System:
    """At t = 0."""
    return system_in_time(spec, parameters)(0.0)


def system_in_time(spec: Model, parameters: Parameters) -> SystemAt:
    """Each class takes the keys of its system as keywords."""
    given = {key: value for key, value in spec if value is not None and key != "system"}
    functions = {
        key: user_function(f"model.{key}", value, MODEL_VARIABLES[key], parameters)
        for key, value in given.items()
        if key in MODEL_VARIABLES
    }

    def at(time: float | Array) -> System:
        fixed = {key: _fixed(function, time) for key, function in functions.items()}
        built = _KINDS[spec.system](**given | fixed)
        built.spec, built.parameters = spec, parameters
        built.varies = any(function.varies for function in functions.values())
        return built

    return at


def _fixed(function: UserFunction, time: float | Array) -> UserFunction | Array:
    """A function of nothing but time gives a positive number."""
    if set(function.variables) - {"t"}:
        return function.at(time)
    number = function if function.varies else lambda _: function()
    if not (value := checked(number, function.label, {"t": time})).all():
        raise InputError(f"{function.label} must be greater than 0. Correct it.")
    return value


def user_function(
    name: str, value: Function, variables: tuple[str, ...], parameters: Parameters
) -> UserFunction:
    """It keeps the variable t only if it depends on it."""
    given = value if callable(value) else parse(value, name, variables, parameters)
    timed = "t" in given.variables if isinstance(given, Node) else _needs(given, len(variables))
    variables = tuple(each for each in variables if timed or each != "t")
    return UserFunction(name, f"{name} = {brief(value)}", variables, given)


def _needs(function: Callable[..., Any], count: int) -> bool:
    """Whether the callable cannot do with fewer arguments."""
    try:
        inspect.signature(function).bind(*range(count - 1))
    except TypeError:
        return True
    except ValueError:  # it has no signature
        return getattr(function, "nin", 1) == count
    return False


def default_of(spec: Model, key: str) -> object:
    """The value of a key that the model leaves out; None if it has none."""
    if key not in SYSTEMS[spec.system][1]:
        return None
    keywords = inspect.signature(_KINDS[spec.system]).parameters
    default = keywords[key].default if key in keywords else 1.0  # those that sound waves share
    return spec.theta if default is None else default


def _from_keys(parameters: Mapping[str, float] | None = None, **keys: Any) -> System:
    named = tuple((name, float(value)) for name, value in (parameters or {}).items())
    return build_system(check(Model, to_plain(keys), ("model",)), named)


def system(name: str, **parameters: Any) -> System:
    """A system by its name in a case file: system("capillary", surface_tension=0.072)."""
    return _from_keys(system=name, **parameters)


def product(theta: float, gamma: float | None = None, delta: float | None = None) -> System:
    """K1 = (ab)^theta, K2 = (ab)^gamma, K3 = (ab)^delta; the last two default to `theta`."""
    return system("product", theta=theta, gamma=gamma, delta=delta)


def smoluchowski(kernel: Function, *, parameters: Mapping[str, float] | None = None) -> System:
    """Smoluchowski's equation with `kernel`: a formula, or a function of (a, b) or (a, b, t)."""
    return system("smoluchowski", kernel=kernel, parameters=parameters)


def kernels(
    k1: Function, k2: Function, k3: Function, *, parameters: Mapping[str, float] | None = None
) -> System:
    """Any three kernels, symmetric or not, as formulas or functions of (a, b) or (a, b, t)."""
    return _from_keys(parameters, k1=k1, k2=k2, k3=k3)


def wave_system(
    dimension: int, dispersion: Function, interaction: Function, prefactor: float = 2 * math.pi
) -> System:
    """Isotropic waves with ω = dispersion(k) and the coefficient V = interaction(k, k1, k2).

    The collision rate is prefactor·|V|², where the wave k decays into k1 and k2.
    """
    keys = {"dispersion": dispersion, "interaction": interaction, "prefactor": prefactor}
    return system("custom", dimension=dimension, **keys)
