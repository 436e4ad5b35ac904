"""Published RMSEs, which are known only to their printed digits."""

import math
from decimal import Decimal, InvalidOperation

from attrs import frozen

import pvcore


@frozen
class Claim:
    """A printed value. What was rounded or cut off to give it lies below ``ceiling``."""

    printed: str
    ceiling: float

    @classmethod
    def parse(cls, value: str | float) -> "Claim":
        printed = str(value).strip().replace("−", "-")
        try:
            number = Decimal(printed)
        except InvalidOperation:
            number = Decimal("nan")
        if not (number.is_finite() and 0 < float(number) < 1e300):
            text = f"--claim takes an RMSE above zero, as it was printed, such as 9.8602e-4, not '{value}'."
            raise pvcore.UsageError(pvcore.Diagnostic.error("bad-option", text))
        last_place = Decimal(1).scaleb(int(number.as_tuple().exponent))
        return cls(printed, math.nextafter(float(number + last_place), math.inf))

    def verdict(self, lower_bound: float, reached: float) -> str:
        if self.ceiling <= lower_bound:
            return "impossible"
        return "reachable" if reached < self.ceiling else "undecided"
