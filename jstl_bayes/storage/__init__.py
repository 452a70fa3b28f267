"""What users keep: a fit as a folder of files."""
