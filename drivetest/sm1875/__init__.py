"""ITU-R SM.1875-1: the reception channel, the corrections and the thresholds."""

from drivetest.sm1875.channel import channel_type, sigma_correction_db, sigma_sp_db
from drivetest.sm1875.corrections import indoor_correction_db, location_correction_db

__all__ = [
    "channel_type",
    "indoor_correction_db",
    "location_correction_db",
    "sigma_correction_db",
    "sigma_sp_db",
]
