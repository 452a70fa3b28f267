"""Files in and out, by stage: sources, then columns, then layouts."""
