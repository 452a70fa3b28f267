"""From a draft to checked records."""
