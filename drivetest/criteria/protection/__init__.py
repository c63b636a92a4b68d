"""The protection ratios of BT.1368 Annexes 1 to 4."""

from drivetest.criteria.protection.formulas import (
    Nuisance,
    aclr_corrected_db,
    nuisance_field,
    sensitivity_allowance_db,
)
from drivetest.criteria.protection.ratio import protection_ratio
from drivetest.criteria.protection.request import Options, Protection
from drivetest.criteria.protection.signals import unwanted_kinds, wanted_kinds

__all__ = [
    "Nuisance",
    "Options",
    "Protection",
    "aclr_corrected_db",
    "nuisance_field",
    "protection_ratio",
    "sensitivity_allowance_db",
    "unwanted_kinds",
    "wanted_kinds",
]
