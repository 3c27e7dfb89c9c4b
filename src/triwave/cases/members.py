"""The populations, transfers and collisions of a case, each as a case of one spectrum.

So one set of rules checks them, and one builder makes their terms. A transfer is the damping of
its member, and a collision is the model of its member. Loads no numerical library.
"""

import keyword
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple

from triwave import limits
from triwave.cases.checking import check, to_plain
from triwave.cases.formula import UPTAKE
from triwave.cases.names import Names, names_of, normal
from triwave.cases.schema import LONGEST_NAME, OF_POPULATIONS, Case, inherited, unread
from triwave.cases.sections import (
    MOMENTS,
    Breakage,
    Collision,
    Forcing,
    Function,
    Initial,
    Model,
    Nucleation,
    Section,
    Transfer,
)
from triwave.errors import InputError, brief, suggest

_SECTIONS: dict[str, type[Section]] = {
    "model": Model,
    "initial": Initial,
    "forcing": Forcing,
    "nucleation": Nucleation,
    "breakage": Breakage,
}


class Role(NamedTuple):
    kind: Literal["populations", "transfers", "collisions"]
    name: str
    places: tuple[int, ...]
    """Of the population; of `from` and any `to`; or of the two of `of`, and `into`."""
    names: Names


class Member(Case):
    role: Role

    @property
    def linked(self) -> bool:
        return True

    @property
    def names(self) -> Names:
        return self.role.names

    def functions(self) -> list[tuple[Function, str, tuple[str, ...]]]:
        start = {"populations": "", "transfers": "forcing.damping", "collisions": "model.k"}
        found = self._of_spectrum()
        return [x for x in found if x[0] is not None and x[1].startswith(start[self.role.kind])]


def populations_of(case: Case) -> dict[str, Member]:
    """By name; empty for a case that names none."""
    shared, names, found = to_plain({x: getattr(case, x) for x in _SECTIONS}), case.names, {}
    for place, (name, own) in enumerate((case.populations or {}).items()):
        path, sections = ("populations", name), dict[str, Any]()
        for key in own.keys() - _SECTIONS.keys():
            raise InputError(f"Unknown key populations.{name}.{key}. {suggest(key, _SECTIONS)}")
        with _within(path):
            for key, schema in _SECTIONS.items():
                keys = inherited(key, shared.get(key, {}), own.get(key))
                keys = unread(keys) if key == "initial" else keys
                sections[key] = (
                    check(schema, keys, (*path, key)) if key in own else getattr(case, key)
                )
        of_model = names_of(sections["model"])
        its_names = names._replace(
            sizes=of_model.sizes,
            physical=of_model.physical,
            air=of_model.air,
            own=place,
            section=".".join(path),
        )
        found[name] = _member(case, Role("populations", name, (place,), its_names), sections)
    return found


def members_of(case: Case) -> list[Member]:
    """The populations, then the transfers, and then the collisions."""
    populations = populations_of(case)
    transfers = [_transfer(case, populations, *each) for each in (case.transfers or {}).items()]
    collisions = [_collision(case, populations, *each) for each in (case.collisions or {}).items()]
    return [*populations.values(), *transfers, *collisions]


def parts_of(case: Case) -> list[Case]:
    """The members, and then the case itself: all that holds formulas."""
    parts: list[Case] = [*members_of(case)]
    return [*parts, case]


def spectra_of(case: Case) -> list[Case]:
    """The members, or the case itself if it has none: all whose data is used."""
    return parts_of(case)[:-1] or [case]


def notes_of(case: Case) -> dict[str, str]:
    """What the readers of its files have to tell, by key."""
    notes = {
        part.names.key(key): data.note
        for part in spectra_of(case)
        for key, data in part.data().items()
        if data.note
    }
    return notes | {
        f"variables.{name}": f"starts from the result's {value:.7g}, unless reset = true"
        for name, value in case.carried.items()
    }


def check_members(case: Case) -> None:
    _check_names(case)
    for member in members_of(case):
        with _within((member.role.kind, member.role.name)):
            if member.role.kind != "populations":
                member.check_quantities()
                continue
            member.check_spectrum()
            if member.model.condensate:
                raise InputError("model.condensate goes only with one spectrum. Remove it.")
    if case.populations and case.method.scheme != "galerkin":
        raise InputError("[populations] need the galerkin scheme. Set method.scheme = 'galerkin'.")


def _check_names(case: Case) -> None:
    populations = list(case.populations or ())
    links = [
        (kind, name) for kind in ("transfers", "collisions") for name in getattr(case, kind) or ()
    ]
    if len(populations) > limits.POPULATIONS or len(links) > limits.LINKS:
        raise InputError(
            f"The case has {len(populations)} populations, and {len(links)} transfers and "
            f"collisions. The limits are {limits.POPULATIONS} and {limits.LINKS}."
        )
    if links and not populations:
        raise InputError(f"{'.'.join(links[0])} needs a population. Add [populations.NAME].")
    own = [
        *(case.parameters or ()),
        *(case.definitions or ()),
        *(case.variables or ()),
        *(case.inputs or ()),
    ]
    in_formulas = {*map(normal, own), *keyword.kwlist, *MOMENTS, UPTAKE, "integral", "w", "t"}
    taken: set[str] = set()
    for kind, name in [*(("populations", each) for each in populations), *links]:
        word = name.isidentifier() if kind == "populations" else re.fullmatch(r"[\w-]+", name)
        clashes = normal(name) in (taken | in_formulas if kind == "populations" else taken)
        if clashes or not word or len(name.encode()) > LONGEST_NAME:
            raise InputError(
                f"{kind}.{brief(name)[1:-1]} is no free name: it must be a word of at most "
                f"{LONGEST_NAME} bytes, and not another name of the case or of its formulas. "
                "Rename it."
            )
        taken.add(normal(name))
    for name in filter(OF_POPULATIONS.fullmatch, case.variables or () if populations else ()):
        raise InputError(
            f"variables.{name} is the name of a variable of the result file. Rename it."
        )


def _transfer(case: Case, populations: dict[str, Member], name: str, given: Transfer) -> Member:
    key = f"transfers.{name}"
    origin = _named(populations, f"{key}.from", given.from_)
    targets = [] if given.to is None else [_named(populations, f"{key}.to", given.to)]
    if given.to == given.from_:
        raise InputError(
            f"{key} goes from {brief(given.to)} to itself. Change {key}.to, or remove it."
        )
    if (given.rate.formula is None) == (given.rate.file is None and given.rate.table is None):
        raise InputError(
            f"Give exactly one of {key}.rate (a formula) and {key}.rate.file (a table)."
        )
    places = tuple(each.role.places[0] for each in (origin, *targets))
    role = Role("transfers", name, places, origin.names._replace(own=None, section=key))
    return _link(case, role, origin.model, Forcing.model_construct(damping=given.rate))


def _collision(case: Case, populations: dict[str, Member], name: str, given: Collision) -> Member:
    key = f"collisions.{name}"
    first, second = (_named(populations, f"{key}.of", each) for each in given.of)
    places = tuple(
        x.role.places[0] for x in (first, second, _named(populations, f"{key}.into", given.into))
    )
    kernels = {k: x for k in ("kernel", "k1", "k2", "k3") if (x := getattr(given, k)) is not None}
    if set(kernels) not in ({"kernel"}, {"k1", "k2", "k3"}):
        raise InputError(f"{key} needs either kernel, or all of k1, k2 and k3.")
    air = first.names.air if first.names.air == second.names.air else ()
    names = first.names._replace(own=None, partner=second.names.sizes, air=air, section=key)
    model = Model.model_construct(system="smoluchowski" if "kernel" in kernels else None, **kernels)
    return _link(case, Role("collisions", name, places, names), model, Forcing())


def _named(populations: dict[str, Member], key: str, name: str) -> Member:
    if name not in populations:
        raise InputError(f"{key} = {brief(name)} is no population. {suggest(name, populations)}")
    return populations[name]


def _link(case: Case, role: Role, model: Model, forcing: Forcing) -> Member:
    own = {"model": model, "initial": Initial(density=0), "forcing": forcing}
    return _member(case, role, dict.fromkeys(_SECTIONS) | own)


def _member(case: Case, role: Role, sections: dict[str, Any]) -> Member:
    title = f"{case.title}: {role.name}" if case.title.strip() else role.name
    alone = dict.fromkeys(("populations", "transfers", "collisions"))
    fields: dict[str, Any] = dict(case) | alone | sections | {"title": title, "role": role}
    return Member.model_construct(**fields)


@contextmanager
def _within(path: tuple[str, str]) -> Iterator[None]:
    """Messages name the member."""
    try:
        yield
    except InputError as error:
        if (section := ".".join(path)) in str(error):
            raise
        raise InputError(f"In {section}: {error}") from None
