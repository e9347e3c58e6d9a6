"""Searches for a minimum along a ray. Each is a `Search`, in a module of its own; `ray` has the terms they share."""
