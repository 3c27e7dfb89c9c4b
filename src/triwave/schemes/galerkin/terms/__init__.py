"""One operator for each term of the equation."""
