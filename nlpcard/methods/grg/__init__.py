"""The method `grg`."""
