"""What to add to a model so that it follows a drive, and the test of that on unseen blocks."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from drivetest.arrays import Bools, Floats, Ints, floats
from drivetest.statistics.covariance import Covariance
from drivetest.statistics.field import Effort, Field, fit_field
from drivetest.statistics.spots import Spots
from drivetest.statistics.terms import Sites, Terms

REFITTED_UP_TO = 500  # spots; beyond, one fold hardly moves the covariance
# Neither account is quite true, so their likelihoods are believed only to the power of a quarter.
_TEMPER = 4.0
# A campaign's transmitter is seldom wrong. A drive that cannot tell must keep the physics, since
# the other account is flat far from the roads.
_ODDS_OF_WRONG = 0.05
_LEAST_WEIGHT = 0.1
# With fewer neighbours the likelihood hardly sees the long scales, on which a map far off rests.
_EFFORT = Effort(neighbours=24)
_CAUTION = 1.15  # on the variance of what is kriged, since the covariance is itself only estimated


@dataclass(frozen=True)
class Account:
    """One way to explain a model's errors, and how far the readings bear it out."""

    terms: Terms
    field: Field
    weight: float = 1.0

    def at_db(self, sites: Sites) -> tuple[Floats, Floats]:
        """The expected error, and the standard deviation of a spot's mean about it."""
        mean_db, sd_db = self.field.predict(self.terms.places(sites), self.terms.at(sites)[0])
        nugget_db2 = self.field.covariance.nugget_db2
        variance = (
            nugget_db2 + _CAUTION * (sd_db**2 - nugget_db2) + self.terms.beyond_db(sites) ** 2
        )
        return mean_db + self.terms.expected_db(sites), np.sqrt(variance)


@dataclass(frozen=True)
class Correction:
    """Two accounts of a model's errors: that it knows the transmitters, and that it does not."""

    accounts: list[Account]  # the heavier first; one that the readings rule out is dropped
    within_db2: float  # the variance of a reading about the mean of its spot

    @classmethod
    def fit(cls, sites: Sites, spots: Spots) -> "Correction":
        """Fit the errors of the `spots`, which lie at `sites`."""
        terms = Terms.of(sites)
        field = fit_field(
            terms.places(sites),
            spots.error_db - terms.expected_db(sites),
            *terms.at(sites),
            censored=spots.censored,
            noise_db2=spots.noise_db2,
            effort=_EFFORT,
        )
        accounts = [Account(terms, field)]
        if len(sites.masts_m):
            accounts = _with_distrust(accounts[0], sites)
        return cls(accounts, spots.within_db2)

    @property
    def covariance(self) -> Covariance:
        """That of the heavier account."""
        return self.accounts[0].field.covariance

    @property
    def model_weight(self) -> float:
        """How much of the model's own variation the fitted map keeps: 1 for all of it."""
        return sum(
            one.weight * one.terms.model_weight(float(one.field.coefficients.mean[1]))
            for one in self.accounts
        )

    def at_db(self, sites: Sites) -> tuple[Floats, Floats]:
        """What to add to the model, and the standard deviation of a reading about the sum."""
        weights = floats([one.weight for one in self.accounts])
        means_db, sds_db = floats([one.at_db(sites) for one in self.accounts]).swapaxes(0, 1)
        mean_db = weights @ means_db
        variance = weights @ (sds_db**2 + (means_db - mean_db) ** 2)
        return mean_db, np.sqrt(variance + self.within_db2)

    def held_out_db(self, sites: Sites, spots: Spots, fold: Ints, tested: Bools) -> Floats:
        """Rows as from `at_db` for the `tested` sites, each from a fit that saw none of its fold.

        `sites` and `spots` are those that this correction was fitted to.
        """
        found_db = np.zeros((2, len(fold)))
        for number in np.unique(fold[tested]):
            out = fold == number
            if len(fold) <= REFITTED_UP_TO:
                blind = Correction.fit(sites.take(~out), spots.take(~out))
            else:
                again = [replace(one, field=one.field.without(out)) for one in self.accounts]
                blind = replace(self, accounts=again)
            found_db[:, out & tested] = blind.at_db(sites.take(out & tested))
        return found_db[:, tested]


def _with_distrust(trusting: Account, sites: Sites) -> list[Account]:
    """The account beside one from the readings' places alone, each with its weight."""
    terms, field = replace(trusting.terms, trusted=False), trusting.field
    # Both take the same stand-ins for censored values, so that their likelihoods compare.
    given = np.argsort(field.order)
    error_db = field.seen.values_db[given] + field.level_db + trusting.terms.expected_db(sites)
    plain = fit_field(
        terms.places(sites),
        error_db - terms.expected_db(sites),
        *terms.at(sites),
        noise_db2=field.seen.noise_db2[given],
        effort=_EFFORT,
    )
    weight = float(expit((plain.evidence - field.evidence) / _TEMPER + np.log(_ODDS_OF_WRONG)))
    both = [replace(trusting, weight=1 - weight), Account(terms, plain, weight)]
    both.sort(key=lambda one: -one.weight)
    if both[1].weight < _LEAST_WEIGHT:
        return [replace(both[0], weight=1.0)]
    return both
