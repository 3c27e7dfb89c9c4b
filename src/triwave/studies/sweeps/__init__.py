"""One case over many parameter values."""
