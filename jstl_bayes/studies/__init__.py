"""Many simulated fits, and planning."""
