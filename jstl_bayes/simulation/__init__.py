"""Simulated populations, written from the biology."""
