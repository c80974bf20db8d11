"""Lets `python -m foxabm` run the command line."""

from foxabm.cli import main

main()
