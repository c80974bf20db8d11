"""Measure how often the conclusions of `foxabm.fit` are right, on people whose truth is known."""
