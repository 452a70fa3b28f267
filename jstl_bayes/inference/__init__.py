"""Maximum likelihood, the PyMC model, NUTS, latent links and closed-form Jolly-Seber."""
