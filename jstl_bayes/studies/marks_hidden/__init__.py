"""The trial on real animals: hide their permanent marks, fit, and score against the truth."""
