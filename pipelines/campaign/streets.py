"""[streets]: the file with the streets, the water and the place names."""

from typing import TYPE_CHECKING

from pipelines.campaign.licence import Text
from pipelines.common.messages import Message
from pipelines.common.section import File, Section

if TYPE_CHECKING:
    from pipelines.readers.gis.streets.record import Box, Streets


class StreetFile(Section):
    """An OpenStreetMap extract, or any file of lines."""

    file: File
    crs: Text | None = None
    layer: str | None = None
    name_field: str | None = None
    class_field: str | None = None
    credit: Text | None = None

    def read(
        self, notes: list[Message], box: "Box | None", language: str | None = None
    ) -> "Streets":
        """What reaches into `box`, with local names or those in `language`."""
        from pipelines.readers.gis.streets.read import read_streets  # shapely is slow to import

        keys = self.model_dump(exclude={"file"})
        return read_streets(self.file, notes, box, language=language, **keys)
