"""What to add to a model so that it follows a drive, and the test of that on unseen blocks."""

from dataclasses import dataclass, replace

import numpy as np

from drivetest.arrays import Bools, Floats, Ints
from drivetest.statistics.covariance import Covariance
from drivetest.statistics.field import Field, fit_field
from drivetest.statistics.spots import Spots
from drivetest.statistics.terms import Sites, Terms

REFITTED_UP_TO = 2000  # spots; beyond, one fold hardly moves the covariance


@dataclass(frozen=True)
class Correction:
    """A field that was fitted to a model's errors."""

    terms: Terms
    field: Field
    within_db2: float  # the variance of a reading about the mean of its spot

    @classmethod
    def fit(cls, sites: Sites, spots: Spots, start: Covariance | None = None) -> "Correction":
        """Fit the errors of the `spots`, which lie at `sites`. The search begins at `start`."""
        terms = Terms.of(sites)
        field = fit_field(
            sites.positions(),
            spots.error_db - terms.expected_db(sites),
            *terms.at(sites),
            censored=spots.censored,
            noise_db2=spots.noise_db2,
            start=start,
        )
        return cls(terms, field, spots.within_db2)

    @property
    def model_weight(self) -> float:
        """How much of the model's own variation the fitted map keeps: 1 for all of it."""
        return self.terms.model_weight(float(self.field.coefficients.mean[1]))

    def at_db(self, sites: Sites) -> tuple[Floats, Floats]:
        """What to add to the model, and the standard deviation of a reading about the sum."""
        mean_db, sd_db = self.field.predict(sites.positions(), self.terms.at(sites)[0])
        variance = sd_db**2 + self.within_db2 + self.terms.beyond_db(sites) ** 2
        return mean_db + self.terms.expected_db(sites), np.sqrt(variance)

    def held_out_db(self, sites: Sites, spots: Spots, fold: Ints, tested: Bools) -> Floats:
        """Rows as from `at_db` for the `tested` sites, each from a fit that saw none of its fold.

        `sites` and `spots` are those that this correction was fitted to.
        """
        found_db = np.zeros((2, len(fold)))
        for number in np.unique(fold[tested]):
            out = fold == number
            if len(fold) <= REFITTED_UP_TO:
                blind = Correction.fit(sites.take(~out), spots.take(~out), self.field.covariance)
            else:
                blind = replace(self, field=self.field.without(out))
            found_db[:, out & tested] = blind.at_db(sites.take(out & tested))
        return found_db[:, tested]
