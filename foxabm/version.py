"""The version of foxabm, in a module of its own so that every part can import it."""

__version__ = "0.8.0"
