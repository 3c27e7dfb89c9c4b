"""Case files, formulas, tables and result files."""
