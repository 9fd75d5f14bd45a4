from ..report._settings import Settings

__all__ = ["Settings"]
