"""The ways to name a system."""

import inspect
import math
from collections.abc import Callable
from typing import Any

from triwave.cases.case_file import check, to_plain
from triwave.cases.formula import Parameters, parse, split_time
from triwave.cases.schema import MODEL_VARIABLES, SYSTEMS, Function, Model
from triwave.errors import InputError, brief
from triwave.model.aerosol import Aerosol
from triwave.model.custom import CustomWaves
from triwave.model.expression import Node
from triwave.model.four_waves import Bosons, FourWaves
from triwave.model.function import UserFunction
from triwave.model.physical import Acoustic2D, Acoustic3D, Bogoliubov, Capillary
from triwave.model.system import General, Product, Smoluchowski, System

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
    """Each class takes the keys of its system as keywords."""
    keys = {
        key: user_function(f"model.{key}", value, MODEL_VARIABLES[key], parameters)
        if key in MODEL_VARIABLES
        else value
        for key, value in spec
        if value is not None and key != "system"
    }
    built = _KINDS[spec.system](**keys)
    built.spec = spec
    return built


def user_function(
    name: str, value: Function, variables: tuple[str, ...], parameters: Parameters
) -> UserFunction:
    given = value if callable(value) else parse(value, name, variables, parameters)
    if name == "model.kernel":  # its factor of time belongs to the term, not to the system
        given, variables = _in_parts(given)[1] if isinstance(given, Node) else given, ("a", "b")
    return UserFunction(name, f"{name} = {brief(value)}", variables, given)


def value_of(spec: Model, key: str) -> object:
    """What a key of the model is set to, or else its default; None if it has neither."""
    if key not in SYSTEMS[spec.system][1] or getattr(spec, key) is not None:
        return getattr(spec, key, None)
    keywords = inspect.signature(_KINDS[spec.system]).parameters
    return keywords[key].default if key in keywords else 1.0  # those that sound waves share


def time_factor(spec: Model, parameters: Parameters) -> Node | None:
    """The factor of model.kernel that depends on t."""
    if not isinstance(spec.kernel, str):
        return None
    factor = _in_parts(parse(spec.kernel, "model.kernel", MODEL_VARIABLES["kernel"], parameters))[0]
    return factor if factor.variables() else None


def _in_parts(kernel: Node) -> tuple[Node, Node]:
    if parts := split_time(kernel):
        return parts
    raise InputError("model.kernel may depend on t only by a factor. Write it as f(t)*K(a, b).")


def _from_keys(**keys: Any) -> System:
    return build_system(check(Model, to_plain(keys), ("model",)))


def system(name: str, **parameters: Any) -> System:
    """A system by its name in a case file: system("capillary", surface_tension=0.072)."""
    return _from_keys(system=name, **parameters)


def product(theta: float, gamma: float | None = None, delta: float | None = None) -> System:
    """K1 = (ab)^theta, K2 = (ab)^gamma, K3 = (ab)^delta; the last two default to `theta`."""
    return system("product", theta=theta, gamma=gamma, delta=delta)


def smoluchowski(kernel: Function) -> System:
    """Smoluchowski's coagulation equation with `kernel`, a formula or a function of (a, b)."""
    return system("smoluchowski", kernel=kernel)


def kernels(k1: Function, k2: Function, k3: Function) -> System:
    """Any three kernels, symmetric or not, as formulas or functions of (a, b)."""
    return _from_keys(k1=k1, k2=k2, k3=k3)


def wave_system(
    dimension: int, dispersion: Function, interaction: Function, prefactor: float = 2 * math.pi
) -> System:
    """Isotropic waves with ω = dispersion(k) and the coefficient V = interaction(k, k1, k2).

    The collision rate is prefactor·|V|², where the wave k decays into k1 and k2.
    """
    keys = {"dispersion": dispersion, "interaction": interaction, "prefactor": prefactor}
    return system("custom", dimension=dimension, **keys)
