"""The classic deck: Fortran statements and data cards."""
