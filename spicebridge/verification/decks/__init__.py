"""Runs and verifies users' own decks."""
