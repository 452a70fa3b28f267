"""The trial on real animals: hide their permanent marks, analyse, and score the answer."""
