"""Uploaded files, kept where every worker and replica sees them."""

from edyn_core.storage.store import NO_ROOM, Store, StoreFullError, Upload

__all__ = ["NO_ROOM", "Store", "StoreFullError", "Upload"]
