"""Constrained nonlinear minimization from card decks and SIF files."""
