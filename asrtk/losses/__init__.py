"""Lattices and losses."""

from asrtk.losses.transducer import rnnt_loss

__all__ = ["rnnt_loss"]
