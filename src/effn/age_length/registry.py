"""The methods of ages from a key."""

from dataclasses import dataclass

from effn.methods.method import Method, Registry, deferred
from effn.methods.registry import BAYES, PML, Estimator
from effn.notes import NoteKind, caution, info


@dataclass(frozen=True, kw_only=True)
class KeyMethod(Method):
    """`fit` has the signature of those in `effn.age_length.methods`.

    Attributes
    ----------
    description
        A sentence on how it works, without its subject.
    lengths
        The estimator of the lengths' n′ that it starts from.
    note, note_with_error
        What any result that holds it says, and what one with ageing error says too.
    """

    lengths: Estimator = PML
    note: NoteKind | None = None
    note_with_error: NoteKind | None = None


KEY_METHODS = Registry(
    KeyMethod(
        name=BAYES.name,
        description="carries the posteriors of the length composition, the key and any ageing "
        "error through to the age composition. It allows for neighbouring length bins that vary "
        "together, for aged fish that share a haul, and for lengths and ages from the same hauls.",
        fit=deferred("effn.age_length.methods:bayes"),
        interval=True,
        posterior=True,
        default=True,
        rank=1,
        preferred=True,
        look=BAYES.look,
        lengths=BAYES,
        note_with_error=info(
            "reading-counted-once",
            "The ages as read already hold their reading error, so it does not change the bayes "
            "n_eff; it shows how much of the variance is due to reading. The composition is of "
            "read ages: give the same ageing error to the assessment.",
        ),
    ),
    KeyMethod(
        name="candy",
        description="divides the n′ of the lengths by the dispersion of a Poisson log-linear model "
        "fitted to replicate age frequencies, as inferred from the abstract of Candy (2009).",
        fit=deferred("effn.age_length.methods:candy"),
        rank=2,
        look=PML.look,
        note=caution(
            "candy-runs-high",
            "candy takes aged fish and length bins to be independent, and a sparse key at face "
            "value. On survey data it runs several times too high: weight an assessment with "
            "bayes.",
        ),
        note_with_error=caution(
            "candy-smooths",
            "candy misreads the ages a second time, which smooths the composition. Any rise in its "
            "n_eff comes from that smoothing and is not a gain in information: run it without "
            "ageing error to see how much.",
        ),
    ),
)
