"""The method `pattern`."""
