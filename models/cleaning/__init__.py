"""Methods that flag the faulty rows of a power curve."""

from models.cleaning.auto import Auto
from models.cleaning.base import Cleaner, Cleaning
from models.cleaning.fcm_mahalanobis import FcmMahalanobis

CLEANERS: dict[str, type[Cleaner]] = {cleaner.name: cleaner for cleaner in (Auto, FcmMahalanobis)}

__all__ = ["CLEANERS", "Cleaner", "Cleaning"]
