"""The first stage: from a file, a workbook or a DataFrame to tables of cells."""
