"""A datasheet's table of characteristics, as people copy it."""
