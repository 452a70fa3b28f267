"""The last stage: what contradicts a reading, and whether another would do better."""
