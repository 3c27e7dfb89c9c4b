"""Bounds on input, set well above real use and checked before any work."""

CASE_BYTES = 10_000_000
KEY_PARTS = 100
FORMULA_LENGTH = 4_000
FORMULA_DEPTH = 100
VARIABLES = 500
POPULATIONS = 100
LINKS = 1_000  # transfers and collisions together
INTEGRALS = 100  # different integrands, those of the moments among them
NESTED_INTEGRALS = 5
TABLE_BYTES = 50_000_000
TABLE_ROWS = 200_000
BREAKPOINTS = 10_000
SAVED_TIMES = 20_000
SAVED_VALUES = 100_000_000  # saved times × cells of a finite-volume run
WHOLE_SIZES = 1e15  # doubles must hold the half-integers between them
SWEEP_MEMBERS = 10_000

FV_CELLS = 16_384  # pair tables take 8 bytes per pair of cells
FFT_CELLS = 2**22
GALERKIN_CELLS = 2_000
FV_STEPS = 10_000_000
GALERKIN_STEPS = 20_000
