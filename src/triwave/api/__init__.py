"""The public face: the only code that joins solving, files and views."""
