"""Writes cards as libraries, and circuits as decks."""
