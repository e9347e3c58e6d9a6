"""The method `penalty`."""
