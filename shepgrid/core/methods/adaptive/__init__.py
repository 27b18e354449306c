"""The default method: a Shepard blend of limited local multiquadrics, tuned by cross-validation."""

from shepgrid.core.methods.adaptive.surface import Adaptive

__all__ = ["Adaptive"]
