"""Size on one date from size on another."""

from dataclasses import dataclass
from typing import Any

import numpy as np

NAMED_SHAPES = {"von-bertalanffy": 0.0, "gompertz": 1.0, "logistic": 2.0}


@dataclass(frozen=True)
class Growth:
    """Richards growth. `asymptote` and `k` may be arrays, with a value for each fish."""

    asymptote: Any
    k: Any
    shape: float = 0.0

    def size_after(self, size: Any, elapsed: Any) -> np.ndarray:
        """s₂ = [A^(1−m) − (A^(1−m) − s₁^(1−m)) e^(−kt)]^(1/(1−m)), Parrack (1992), equation 1.

        The equation would shrink a fish that is beyond the asymptote; here it keeps its size.
        """
        power = 1 - self.shape
        decay = np.exp(-self.k * elapsed)
        with np.errstate(divide="ignore", over="ignore"):
            log_share = np.log(np.minimum(size / self.asymptote, 1))
            # expm1 and log1p keep precision on the way to the Gompertz limit, m = 1.
            grown = (
                np.log1p(np.expm1(power * log_share) * decay) / power
                if power
                else log_share * decay
            )
        return np.maximum(size, self.asymptote * np.exp(grown))
