"""Any curve as a sum of saturation functions."""
