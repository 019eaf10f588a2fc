"""What a designer asks of a card: its gain, slopes and speed against current, and its figures at one bias."""
