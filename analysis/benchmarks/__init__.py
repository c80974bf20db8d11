"""Speed as ratios against peers in one run, and how time and memory grow."""
