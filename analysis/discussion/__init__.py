"""The questions that the paper's Discussion raises, one study each."""
