"""Whole jobs: they put the parts together, and store the results.

Each job has the same shape. It checks its `options`, starts a `job`, computes one of the typed
`results`, and has `format` turn that into the summary and tables that a folder stores.
"""
