"""The last stage: from a draft to checked records."""
