"""The method `vf13`."""
