"""The three ways to simulate a chunk of foxes, which all give the same foxes."""
