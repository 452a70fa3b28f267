"""Tag histories, their codes and their counts."""
