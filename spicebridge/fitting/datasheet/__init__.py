"""What the rows of a datasheet mean: the test behind each symbol, and the parameters that it tells of."""
