import numpy as np
import pytest
import rasterio
from pyproj import Transformer

SERVICE = """
[service]
frequency_mhz = 498
bandwidth_mhz = 8
modulation = "16-QAM"
code_rate = "2/3"
fft = "8k"
guard_interval = "1/4"
polarisation = "H"
"""


@pytest.fixture
def settings(write):
    """A campaign. Each mast is its name, latitude, longitude, e.r.p. and any further keys."""

    def make(prediction, *masts, more="", name="campaign.toml"):
        text = SERVICE + f"[prediction]\n{prediction}\n{more}\n"
        for label, latitude, longitude, erp_kw, *keys in masts:
            text += f'[[transmitter]]\nname = "{label}"\nlatitude = {latitude}\nheight_m = 30\n'
            text += "\n".join([f"longitude = {longitude}", f"erp_kw = {erp_kw}", *keys, ""])
        return write(name, text)

    return make


@pytest.fixture
def layer():
    """A GeoTIFF's values, and the latitude and longitude that the file itself gives them."""

    def read(path):
        with rasterio.open(path) as raster:
            x, y = raster.xy(*np.indices(raster.shape).reshape(2, -1))
            east, north = Transformer.from_crs(raster.crs, 4326, always_xy=True).transform(x, y)
            return raster.read(1).ravel(), np.array(north), np.array(east)

    return read


@pytest.fixture
def geotiff(tmp_path):
    def save(name, values, west, north, step, crs="EPSG:4326", **keys):
        keys |= {"crs": crs, "transform": rasterio.Affine(step, 0, west, 0, -step, north)}
        size = values.shape[::-1]
        with rasterio.open(
            tmp_path / name, "w", "GTiff", *size, 1, dtype=values.dtype, **keys
        ) as raster:
            raster.write(values, 1)

    return save
