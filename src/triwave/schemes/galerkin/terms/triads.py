"""The 3-wave collisions; the package `triads` assembles and applies them."""

from triwave.model.terms.triads import Triads
from triwave.schemes.galerkin.terms.base import Assembler
from triwave.schemes.galerkin.triads.collisions import Collisions
from triwave.schemes.galerkin.triads.store import BlockStore


def assembler(term: Triads, size: int) -> Assembler:
    store = BlockStore(term.system, size, seams=term.seams, stride=term.stride)
    return lambda space: Collisions(store, space.edges, term.open and space.complete)
