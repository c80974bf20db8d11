"""Studies and benchmarks. Run each from the project's root, as `python -m analysis.NAME`."""
