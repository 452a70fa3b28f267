"""What is to be fitted: formulas, design matrices, priors and TOML specifications."""
