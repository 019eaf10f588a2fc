"""Runs studies and judges whether their results can be trusted."""
