"""The three ways to simulate a chunk, which is a range of consecutively numbered foxes.

Each has a function `simulate_chunk`, and all three give the same foxes for a seed, except for
rounding in beliefs and cues. Start with `mesa_engine.py`, which is the simplest.

- `mesa_engine.py` is the engine "mesa". It runs a `FoxModel`, and is the only one that can run a
  subclass of `Fox`.
- `fast/` is the engine "fast" for the built-in learners. It is compiled by numba.
- `array_engine.py` is the engine "fast" for a custom learner. It uses NumPy arrays.
- `interaction.py` finds out whether foxes of a user's class affect one another, in which case they
  must not be split into chunks.
"""
