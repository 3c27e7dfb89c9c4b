"""How a run went, and what it needs to go on. The field names are those of the result file."""

from dataclasses import dataclass, field
from typing import Literal

from triwave.model.problem import Totals
from triwave.numerics.types import Array, Indices

Status = Literal["complete", "unfinished", "failed"]
MODES = 6
"""The eigenvalues that a steady state reports."""


@dataclass(frozen=True, kw_only=True)
class RunState:
    time: float
    steps: int
    rejected: int
    y: Array
    h: float
    """The next step."""
    frames: int
    """How many of the solution's frames are saved times."""
    overwrite: bool = False
    """In a checkpoint: whether the run may replace its output."""
    fingerprint: list[float] | None = None
    """Of a problem that holds callables."""
    half_rate: bool = False
    """Whether it began in a file of format 1 or 2, so that its mass density was doubled."""


@dataclass(frozen=True, kw_only=True)
class GalerkinState(RunState):
    edges: Array
    ranks: Indices
    carry: float
    """Time that has passed, but is below the spacing of doubles at `time`."""
    tolerance: float
    degree: int
    threshold: float


@dataclass(frozen=True)
class BlowupFacts:
    """The numbers are None if there is no blow-up."""

    message: str
    time: float | None = None
    time_uncertainty: float | None = None
    exponent: float | None = None
    """x of the transient spectrum N ∝ ω^(−x) behind the front."""
    exponent_uncertainty: float | None = None
    kz_exponent: float | None = None


@dataclass(frozen=True)
class PowerLaw:
    exponent: float
    exponent_uncertainty: float
    flux: float
    window: list[float]
    constant: float | None = None
    constant_uncertainty: float | None = None
    logarithm_from: float | None = None
    """ω_f, if the law has the factor |ln(ω/ω_f)|^(−1/3)."""


@dataclass(frozen=True)
class SteadyFacts:
    slowest_rate: float
    slowest_rate_uncertainty: float
    newton_iterations: int
    measured: dict[str, PowerLaw]
    """By the limit of the theory that it is compared with."""
    eigenvalues: list[list[float]] = field(default_factory=list)
    """Pairs of the real and the imaginary part, the least damped first."""
    eigenvalue_uncertainties: list[float] = field(default_factory=list)
    stable: bool = True
    note: str | None = None
    """What else the eigenvalues depend on."""


@dataclass(frozen=True, kw_only=True)
class Facts:
    status: Status = "complete"
    steps: int
    rejected_steps: int
    cells: int
    degree: int | None = None
    regrids: int | None = None
    inputs: dict[str, Totals] = field(default_factory=dict)
    seconds: float = 0.0
    error_estimate: float | None = None
    onset: float | None = None
    """When the condensate first grew past a thousandth of the action."""
    message: str | None = None
    """Why the run stopped, if it failed."""
    blowup: BlowupFacts | None = None
    steady: SteadyFacts | None = None
    warnings: list[str] = field(default_factory=list)
