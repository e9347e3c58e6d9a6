"""Classic decks and SIF decks to a Problem and its settings."""
