"""What is recorded of simulated foxes: counts, sums and tables."""
