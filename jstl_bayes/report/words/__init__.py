"""The answer, the verdict and the methods, in sentences."""
