"""The likelihood, in three stages: event probabilities, then records, then their linkage.

The first two are sums of products. :mod:`.captures`, :mod:`.tags` and :mod:`.records` write them
as plain formulas on a :mod:`.tape`, once for each model. The linkage is a kernel of its own.
"""
