"""A fit as users get it: with its checks, and with the range of its answer."""
