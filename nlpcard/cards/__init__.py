"""Encodings, columns and Fortran number fields."""
