"""Tag histories, their counts, and one reader a file format."""
