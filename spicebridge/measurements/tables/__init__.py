"""Finds tables in text files and workbooks: their cells, headers and captions."""
