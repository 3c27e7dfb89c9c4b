"""The ways to name a system."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from triwave.cases.checking import check, to_plain
from triwave.cases.formula import parse
from triwave.cases.names import AIR_DEFAULTS, Names, names_of
from triwave.cases.sections import DIAGONALS, MODEL_VARIABLES, SYSTEMS, Function, Model
from triwave.errors import InputError, brief
from triwave.model.custom import CustomWaves
from triwave.model.custom_quartets import CustomAngular, CustomQuartets
from triwave.model.evaluation import checked
from triwave.model.expression import Node
from triwave.model.four_waves import MMT, Bosons, Schroedinger2D, Schroedinger3D
from triwave.model.function import UserFunction
from triwave.model.gravity import Gravity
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
    "aerosol": Smoluchowski,
    "nls-3d": Schroedinger3D,
    "nls-2d": Schroedinger2D,
    "mmt": MMT,
    "bose-gas": Bosons,
    "gravity": Gravity,
}


_PAIR = frozenset("ab")


def build_system(spec: Model, names: Names) -> System:
    """At t = 0."""
    return system_in_time(spec, names)(0.0)


def system_in_time(spec: Model, names: Names) -> SystemAt:
    """Each class takes the keys of its system as keywords."""
    given = {key: value for key, value in spec if value is not None}
    air = [
        user_function(f"model.{key}", given[key], ("t",), names)
        for key in ("temperature", "pressure")
        if key in given
    ]
    if spec.sizes:
        given = {"kernel": given.get("kernel", "fuchs(a, b)")}
    given = {
        key: value for key, value in given.items() if key not in ("system", "factor", "condensate")
    }
    functions = {
        key: user_function(f"model.{key}", value, MODEL_VARIABLES[key], names)
        for key, value in given.items()
        if key in MODEL_VARIABLES and key != "quartet"
    }
    kind = _KINDS[spec.system]
    if spec.quartet is not None:
        functions["quartet"] = quartet = _quartet(spec.quartet, names)
        kind = CustomAngular if len(quartet.variables) > 4 else CustomQuartets

    def at(time: float | Array) -> System:
        for each in air:
            _check_positive(each, time)
        built = kind(**given | {k: each.at(time) for k, each in functions.items()})
        built.spec, built.parameters = spec, names.parameters
        built.varies = any(function.varies for function in functions.values())
        return built

    return at


def _quartet(value: Function, names: Names) -> UserFunction:
    """With the diagonals only if it depends on them."""
    lengths, free = MODEL_VARIABLES["quartet"], names.free(DIAGONALS)
    found = user_function("model.quartet", value, lengths + free, names)
    given = found.given
    angular = given.variables & set(free) if isinstance(given, Node) else _needs(given, 5, 7)
    return replace(found, variables=lengths + DIAGONALS * bool(angular))


def _check_positive(function: UserFunction, time: float | Array) -> None:
    number = function if function.varies else lambda _: function()
    if not checked(number, function.label, {"t": time}).all():
        raise InputError(f"{function.label} must be greater than 0. Correct it.")


def user_function(
    name: str, value: Function, variables: tuple[str, ...], names: Names
) -> UserFunction:
    """Without a factor that depends on the solution, and with t only if it depends on it."""
    given = value if callable(value) else factored(value, name, variables, names)[1]
    timed = "t" in given.variables if isinstance(given, Node) else _needs(given, len(variables))
    variables = tuple(each for each in variables if timed or each != "t")
    return UserFunction(names.key(name), f"{names.key(name)} = {brief(value)}", variables, given)


def factored(
    text: Function, key: str, variables: tuple[str, ...], names: Names
) -> tuple[Node, Node]:
    """A kernel as a number that depends on the solution, times a shape that does not."""
    factor, shape = parse(text, key, variables, names).factored(_PAIR)
    if shape.quantities:
        raise InputError(
            f"{names.key(key)} = {brief(text)} may depend on variables and integrals only "
            "through a factor of the whole kernel, as in c*(a + b)."
        )
    return factor, shape


def _needs(function: Callable[..., Any], count: int, most: int = 0) -> bool:
    """Whether the callable cannot do with fewer arguments than `count`."""
    try:
        inspect.signature(function).bind(*range(count - 1))
    except TypeError:
        return True
    except ValueError:  # it has no signature
        return getattr(function, "nin", 1) == (most or count)
    return False


def default_of(spec: Model, key: str) -> object:
    """The value of a key that the model leaves out; None if it has none."""
    if key not in SYSTEMS[spec.system][1]:
        return None
    if spec.sizes:
        return AIR_DEFAULTS.get(key)
    keywords = inspect.signature(_KINDS[spec.system]).parameters
    default = keywords[key].default if key in keywords else 1.0  # those that sound waves share
    return spec.theta if default is None else default


def _from_keys(parameters: Mapping[str, float] | None = None, **keys: Any) -> System:
    named = tuple((name, float(value)) for name, value in (parameters or {}).items())
    spec = check(Model, to_plain(keys), ("model",))
    spec.check_complete()
    return build_system(spec, names_of(spec, named))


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
    dimension: int,
    dispersion: Function,
    interaction: Function | None = None,
    prefactor: float = 2 * math.pi,
    *,
    quartet: Function | None = None,
    bosons: bool = False,
) -> System:
    """Isotropic waves with ω = dispersion(k), which collide in threes, in fours, or both.

    The rate of triads is prefactor·|V|², where k decays into k1 and k2, and V = interaction(k, k1,
    k2). That of quartets is 4π T², with T = quartet(k, k1, k2, k3), or with the diagonals
    quartet(k, k1, k2, k3, q, q2, q3).
    """
    keys = {"dispersion": dispersion, "quartet": quartet, "bosons": bosons or None}
    triads = {} if interaction is None else {"interaction": interaction, "prefactor": prefactor}
    return system("custom", dimension=dimension, **keys, **triads)
