"""The compiled code. It takes plain arrays, and knows nothing of models, pandas or PyMC."""
