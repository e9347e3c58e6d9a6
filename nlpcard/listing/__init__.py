"""Writing a listing, reading one back and comparing two."""
