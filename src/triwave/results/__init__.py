"""What a run produced, and the quantities derived from it."""
