"""Plain records of what a run gives."""
