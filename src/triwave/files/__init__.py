"""What is read from disk and written to it: cases, results, checkpoints, CSV."""
