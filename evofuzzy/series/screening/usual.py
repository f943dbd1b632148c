"""What is usual for a series, from a few figures about each of its recent days.

Each limit is the third most extreme day's, so that one or two faults do not hide the next.
"""

import numpy as np

from evofuzzy.arrays import Floats
from evofuzzy.compiling import kernel

MEMORY_DAYS = 84
#: Nothing is judged before this many days on which the series varies.
FIRST_DAYS = 7
#: A meter is coarse if on some days this share of its readings repeat the one before.
COARSE = 0.2
#: For a reading that has not come under suspicion, or has not been cleared.
NEVER = np.iinfo(np.int64).max
#: The row up to which one who has hindsight knows a series.
END = NEVER - 1


@kernel
def ranked(by_day: Floats, days: int, rank: int, memory: int) -> float:
    """The `rank`-th largest, at most the fourth, of the last `memory` among the first `days`."""
    first = second = third = fourth = -np.inf
    for value in by_day[max(days - memory, 0) : days]:
        if value > fourth:
            fourth = min(value, third)
            third = max(min(value, second), third)
            second = max(min(value, first), second)
            first = max(value, first)
    return (first, second, third, fourth)[max(min(rank, days), 1) - 1]
