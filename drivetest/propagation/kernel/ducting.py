"""Ducting and layer reflection (P.1812 Annex 1 §4.5)."""

import math

from drivetest.propagation.kernel.climate import Climate
from drivetest.propagation.kernel.compiled import compiled
from drivetest.propagation.kernel.geometry import Geometry


@compiled
def _terminal_db(
    theta: float, horizon: float, coast: float, height: float, omega: float, f: float, root_f: float
) -> float:
    """One end's site shielding, and its coupling into ducts over the sea."""
    loss_db, excess = 0.0, theta - 0.1 * horizon
    if excess > 0:
        loss_db = 20 * math.log10(1 + 0.361 * excess * math.sqrt(f * horizon))
        loss_db += 0.264 * excess * root_f
    if omega >= 0.75 and coast <= min(horizon, 5.0):
        loss_db -= 3 * math.exp(-0.25 * coast**2) * (1 + math.tanh(0.07 * (50 - height)))
    return loss_db


@compiled
def ducting_db(path: Geometry, air: Climate, f: float, p: float) -> float:
    """Lba, without gaseous absorption."""
    d, root_f = path.d, f ** (1 / 3)
    fixed_db = (
        102.45
        + 20 * math.log10(f * (path.dlt + path.dlr))
        + (45.375 - 137 * f + 92.5 * f**2 if f < 0.5 else 0.0)
        + _terminal_db(path.theta_t, path.dlt, air.dct, path.hts, air.omega, f, root_f)
        + _terminal_db(path.theta_r, path.dlr, air.dcr, path.hrs, air.omega, f, root_f)
    )
    angle = 1000 * d / path.ae + min(path.theta_t, 0.1 * path.dlt)
    angle += min(path.theta_r, 0.1 * path.dlr)
    # β is kept as a logarithm, since μ3 underflows in high mountains.
    ln_d = math.log(d)
    alpha = max(-3.4, -0.6 - 3.5e-9 * math.exp(3.1 * ln_d) * air.tau)
    spread = 500 * d**2 / (path.ae * (math.sqrt(path.hte) + math.sqrt(path.hre)) ** 2)
    ln_beta = math.log(air.beta0) + min(0.0, alpha * math.log(spread))
    if path.hm > 10:
        ln_beta -= 4.6e-5 * (path.hm - 10) * (43 + 6 * min(d - path.dlt - path.dlr, 40.0))
    lg_beta, ln_ratio = ln_beta / math.log(10), math.log(p) - ln_beta
    decay = (9.51 - 4.8 * lg_beta + 0.198 * lg_beta**2) * 1e-6 * math.exp(1.13 * ln_d)
    gamma = 1.076 * math.exp(-decay - 1.012 * math.log(2.0058 - lg_beta))
    time_db = -12 + (1.2 + 0.0037 * d) * ln_ratio / math.log(10) + 12 * math.exp(gamma * ln_ratio)
    return float(fixed_db + 5e-5 * path.ae * root_f * angle + time_db)
