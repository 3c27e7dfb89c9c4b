"""The ledger: cumulative energies that end every state vector, and are stepped along with it.

energy + outflow + dissipated − injected − numerical is constant. The numerical gain is zero by
construction in every scheme but the plain finite-volume one.
"""

LEDGER = 4
OUTFLOW, INJECTED, DISSIPATED, NUMERICAL = range(-LEDGER, 0)
SIGNS = (1.0, -1.0, 1.0, -1.0)
