"""Harmonic balance: the steady state under sine tones, found without a transient."""
