"""The method `sumt`."""
