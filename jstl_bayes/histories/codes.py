"""What can be observed of an animal at one occasion.

The first three sightings are bit sets of the two tag positions. The last two need a permanent
mark, such as a brand, by which the animal is known without its tags.
"""

NOT_SEEN = 0
FIRST_TAG = 1
SECOND_TAG = 2
BOTH_TAGS = 3
NO_TAG = 4
UNCHECKED = 5

TEXT = ("00", "10", "01", "11", "BB", "UU")
"""Each code as it is written in a history with two characters an occasion."""
