"""The steps of reading: a file becomes a table, a table a draft, and a draft tag histories."""
