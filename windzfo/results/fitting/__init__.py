"""Making the tuned setpoints into the best table that a schedule allows."""

from .fit import fit_schedule

__all__ = ["fit_schedule"]
