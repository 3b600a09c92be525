"""Numbers as they are written for a reader."""


def figure(value: float, digits: int = 4) -> str:
    """So many significant digits, and no exponent for ordinary counts and times."""
    text = f"{value:.{digits}g}"
    return f"{value:,.0f}" if 1000 <= abs(float(text)) < 1e9 else text
