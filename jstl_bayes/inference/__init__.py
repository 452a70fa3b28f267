"""What both methods of fitting share. Each has a package of its own here."""
