"""Schematics of the templates, drawn from their circuits."""
