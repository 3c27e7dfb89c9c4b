"""The energy-conserving discontinuous Galerkin scheme."""
