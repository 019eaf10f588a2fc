"""Follows what a deck asks for: its analyses, measures and `.control` script. None of it is handed to ngspice."""
