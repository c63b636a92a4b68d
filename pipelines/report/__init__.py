"""The report for people: words, figures and a map in one HTML file."""
