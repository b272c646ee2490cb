"""The keys of a `[network]` section that say how to read its files."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, StrictInt, StrictStr

from scenarios.documents.document import Section
from scenarios.documents.fields import Positive

_Text = Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)]
_Columns = tuple[StrictStr, ...] | dict[str, StrictStr | StrictInt]
_Bus = StrictInt | StrictStr


class TableKeys(Section):
    loads: _Text | None = None
    """A file of loads by bus, for a feeder table that has only lines."""
    sheet: _Text | None = None
    """The sheet of the lines, where several hold such a table."""
    load_sheet: _Text | None = None
    """The sheet of the loads."""
    columns: _Columns | None = None
    """A name for each column in turn, with "-" to skip one; or titles by name, such as `{r_ohm = "Res"}`."""
    load_columns: _Columns | None = None
    """The same for the table of loads."""
    base_mva: Positive | None = None
    """The base of a feeder table's per-unit columns."""
    substation: _Bus | tuple[_Bus, ...] | None = None
    """The bus that feeds a feeder table, or a list of them. By default the table shows it."""
    disable: tuple[StrictStr, ...] | None = None
    """Elements of an OpenDSS script to leave out, such as `["Capacitor.c83"]`; `*` stands for any letters."""

    def table_options(self, folder: Path) -> dict[str, Any]:
        """As `load_network` takes them."""
        options = {key: getattr(self, key) for key in TableKeys.model_fields}
        return options | {"loads": self.loads and folder / self.loads}
