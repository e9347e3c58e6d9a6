"""Fortran statements to a checked program, for both deck formats."""
