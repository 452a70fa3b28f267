"""The second stage: from tables of cells to the role of each column."""
