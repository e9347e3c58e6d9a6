"""The expression graph, its exact derivatives and their callables."""
