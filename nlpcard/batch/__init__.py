"""Many decks: workers, limits and the summary."""
