"""The shipped examples, and the elephant-seal loader."""
