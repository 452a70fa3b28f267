"""From roles to a draft: what was seen of each record at each occasion."""
