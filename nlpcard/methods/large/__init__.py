"""The method `large`."""
