"""From columns to records, for each way of laying out a study."""
