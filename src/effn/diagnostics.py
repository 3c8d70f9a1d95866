"""A verdict, with a remedy, on whether a fit can be trusted."""

from dataclasses import asdict, dataclass, fields

import pandas as pd

from effn.notes import failure

CHECKS_FAILED = failure("checks-failed", "checks failed")


@dataclass(frozen=True)
class Check:
    """One check at its worst: `where` names the quantity, year and group that gave `value`."""

    check: str
    value: float
    limit: float
    passed: bool
    where: str = ""
    remedy: str = ""


@dataclass(frozen=True, repr=False)
class Diagnostics:
    """The checks on a fit; none for a method that needs none."""

    checks: tuple[Check, ...] = ()

    @property
    def ok(self) -> bool:
        return all(check.passed for check in self.checks)

    @property
    def table(self) -> pd.DataFrame:
        columns = [field.name for field in fields(Check)]
        return pd.DataFrame([asdict(check) for check in self.checks], columns=columns)

    @property
    def verdict(self) -> str:
        if not self.checks:
            return "No sampler was run, so there is nothing to check."
        if self.ok:
            figures = ", ".join(f"{check.check} {_shown(check.value)}" for check in self.checks)
            return f"All checks passed ({figures})."
        return "Checks FAILED. " + " ".join(
            f"{check.check} is {_shown(check.value)}{f' for {check.where}' if check.where else ''} "
            f"(limit {check.limit:g}). {check.remedy}"
            for check in self.checks
            if not check.passed
        )

    def __repr__(self) -> str:
        return self.verdict


def _shown(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.4g}"
