"""The parts of a comparison: what runs, how the results rank, and what the rank tests say."""
