from ..report._study import Study as Analysis

__all__ = ["Analysis"]
