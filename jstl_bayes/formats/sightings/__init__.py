"""The third stage: from columns with roles to a draft of what was seen at each occasion."""
