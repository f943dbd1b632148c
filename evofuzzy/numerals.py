"""Numbers as people read them in a rule."""

import numpy as np


def number(value: float, sign: str = "") -> str:
    """About three significant digits, and never an exponent."""
    digits = 2 - int(np.floor(np.log10(abs(value)))) if value else 0
    text = f"{round(value, min(digits, 6)) + 0.0:{sign},.{min(max(digits, 0), 6)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text
