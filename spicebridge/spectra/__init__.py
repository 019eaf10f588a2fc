"""Steady states under sine tones: mixing products, distortion and settling."""
