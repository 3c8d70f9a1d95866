"""Each figure of the reports, as a function that takes a result and Matplotlib axes."""

from effn.plots.alk import age_composition, age_length_key, age_n_eff, variance_sources
from effn.plots.assess import stock_fit, stock_history
from effn.plots.checks import (
    coarser_bins,
    correlation_check,
    influence,
    prior_sensitivity,
    variance_check,
)
from effn.plots.compositions import composition, cv
from effn.plots.plans import planning
from effn.plots.process import observed_expected, process_check, residuals, trends
from effn.plots.reweight import francis
from effn.plots.size_abundance import abundance, catchability, survey_fit
from effn.plots.sizes import n_eff, n_total

__all__ = [
    "abundance",
    "age_composition",
    "age_length_key",
    "age_n_eff",
    "catchability",
    "coarser_bins",
    "composition",
    "correlation_check",
    "cv",
    "francis",
    "influence",
    "n_eff",
    "n_total",
    "observed_expected",
    "planning",
    "prior_sensitivity",
    "process_check",
    "residuals",
    "stock_fit",
    "stock_history",
    "survey_fit",
    "trends",
    "variance_check",
    "variance_sources",
]
