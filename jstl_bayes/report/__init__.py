"""Tables, plots, saved results and the HTML report."""
