"""Whose capture each row is, by its tag numbers, permanent mark or id."""
