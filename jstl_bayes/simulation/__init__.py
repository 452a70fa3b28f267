"""Simulated populations, and studies over many of them."""
