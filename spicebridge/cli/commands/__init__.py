"""One module per command; `main` lists them."""
