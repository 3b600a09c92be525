"""Numbers as they are written for a reader."""

from erlangsurv._spelling import literal


def figure(value: float, digits: int = 4) -> str:
    """So many significant digits, and no exponent for ordinary counts and times."""
    if value != value or abs(value) == float("inf"):
        return literal(float(value))
    text = f"{value:.{digits}g}"
    return f"{value:,.0f}" if 1000 <= abs(float(text)) < 1e9 else text
