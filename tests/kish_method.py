"""A whole new estimator, which nothing else in effn has heard of."""

from effn.methods.fitting import each_year
from effn.methods.record import Estimate
from effn.methods.registry import Estimator
from effn.notes import caution

WEIGHTS_ONLY = caution("weights-only", "counts {hauls} hauls; ignores their fish")


@each_year
def fit(sample, request):
    size = sample.equivalent_hauls
    return Estimate(size, size / 2, size * 2).noting(WEIGHTS_ONLY(hauls=sample.hauls))


KISH = Estimator(
    name="kish",
    description="the number of equally weighted hauls",
    fit=fit,
    interval=True,
    rank=-1,
    look=("#123456", "*"),
)
