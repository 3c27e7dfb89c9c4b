"""Case files, formulas and tables: text in, a problem out."""
