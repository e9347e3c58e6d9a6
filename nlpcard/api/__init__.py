"""The Python interface. Import its names from `nlpcard` itself."""
