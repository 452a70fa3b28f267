"""When each capture was: dates, the occasions that they fall into, and the intervals."""
