"""Reading the numbers back from a plot."""

import numpy as np


def assert_curves(ax, curves):
    """Each curve's values are on the axes, in order, as one line or as its observed and extrapolated parts."""
    for curve in np.atleast_2d(curves):
        lines = [np.asarray(line.get_ydata(), float) for line in ax.lines if len(line.get_ydata()) == curve.size]
        matches = [np.isclose(line, curve, rtol=1e-6) for line in lines]
        parts = [match for match, line in zip(matches, lines, strict=True) if (match | np.isnan(line)).all()]
        assert parts and np.any(parts, axis=0).all(), (curve, lines)


def assert_bands(ax, table, points):
    """The estimates of a table with so many points on each curve are lines, and its intervals bound the shading."""
    assert_curves(ax, table["estimate"].to_numpy().reshape(-1, points))
    corners = np.vstack([path.vertices for band in ax.collections for path in band.get_paths()])
    for end in ("lower", "upper"):
        for corner in table[["time", end]].to_numpy():
            assert np.isclose(corners, corner, rtol=1e-6).all(axis=1).any(), (end, corner)
