"""How people write headings, dates, sightings and tag numbers. Every stage may use these."""
