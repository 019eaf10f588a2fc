"""Qualifies a card: its library against the native solver, and its law against physics."""

from spicebridge.verification.qualify.programme import qualify_card

__all__ = ["qualify_card"]
