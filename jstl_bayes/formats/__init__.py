"""Files in and out. ``read.py`` lists the stages of reading, each of which is a package."""
