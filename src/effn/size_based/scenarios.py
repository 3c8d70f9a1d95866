"""The 20 Monte Carlo tests of Parrack (1992), and one trawl survey. Sizes are centimetres."""

from dataclasses import replace

from effn.size_based.simulator import Scenario

_PROCESS = Scenario()
_SAMPLING = Scenario(fishing=(0.1, 0.4), continuous_fishing=True)
_WIDTH = Scenario(recruitment="contracted", recruit_size=20, asymptote=120, z=(0.2, 0.2))
_EXAMPLE = Scenario(
    class_width=2,
    asymptote=120,
    continuous_fishing=True,
    q_sizes=tuple(range(30, 62, 2)),
    q=(
        *(0.028, 0.031, 0.033, 0.038, 0.044, 0.053, 0.069, 0.101),
        *(0.153, 0.190, 0.218, 0.234, 0.242, 0.247, 0.249, 0.250),
    ),
    q_cv=0.2,
    catch_cv=0.4,
)
_STEADY = replace(_EXAMPLE, recruitment="uniform", fishing=(0.3, 0.8), growth_error_cv=0.1)
_OVERFISHED = replace(
    _EXAMPLE,
    recruitment="contracted",
    growth_cv=0.1,
    z=(0.05, 0.25),
    fishing_by_period=(0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.6, 0.4, 0.5, 0.8, 0.6, 0.8, 1.0, 1.2),
)

# Not in the paper: a case that suits the method, with sharp changes in fishing between surveys.
TRAWL_SURVEY = Scenario(
    fish=500_000,
    class_width=2,
    asymptote=120,
    z=(0.2, 0.2),
    fishing_by_period=(0.2,) * 11 + (0.1, 0.6, 0.2),
    q_sizes=(30, 60),
    q=(0.001, 0.004),
    q_cv=0.4,
    hauls=150,
    trawl=True,
)

SCENARIOS = {
    # Table 1
    "uniform": replace(_PROCESS, recruitment="uniform"),
    "protracted": _PROCESS,
    "contracted": replace(_PROCESS, recruitment="contracted"),
    "variable-z": replace(_PROCESS, z=(0.1, 0.4)),
    "variable-growth": replace(_PROCESS, growth_cv=0.4),
    "variable-rapid-growth": replace(_PROCESS, growth_cv=0.4, k=0.34),
    "variable-slow-growth": replace(_PROCESS, growth_cv=0.4, k=0.085),
    # Table 2. Its last heading says a CV of 0.2, but its rows and its 16 hauls imply 0.1.
    "unknown-catch-dates": _SAMPLING,
    "catch-error": replace(_SAMPLING, catch_cv=0.4),
    "growth-error-40": replace(_SAMPLING, growth_error_cv=0.4),
    "growth-error-15": replace(_SAMPLING, growth_error_cv=0.15),
    "growth-error-and-variation": replace(
        _SAMPLING, growth_cv=0.2, growth_error_cv=0.15, growth_sample=601
    ),
    "survey-3-hauls": replace(_SAMPLING, q_cv=0.4, hauls=3),
    "survey-16-hauls": replace(_SAMPLING, q_cv=0.1, hauls=16),
    # Table 3
    "wide-classes": replace(_WIDTH, class_width=20),
    "narrow-classes": replace(_WIDTH, class_width=2),
    # Table 4
    "example-1": replace(_STEADY, z=(0.2, 0.2), growth_cv=0.2, growth_sample=77, hauls=62),
    "example-2": replace(
        _STEADY, z=(0.2, 0.6), growth_cv=0.4, growth_sample=262, q_cv=0.4, hauls=246
    ),
    # Table 6
    "example-3": replace(_OVERFISHED, growth_error_cv=0.2, growth_sample=77, hauls=2),
    "example-4": replace(
        _OVERFISHED, growth_error_cv=0.05, growth_sample=829, catch_cv=0.2, hauls=295
    ),
    "trawl-survey": TRAWL_SURVEY,
}
