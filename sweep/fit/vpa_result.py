"""A VPA's result as the input of a later step."""

from typing import Any

from sweep.errors import located
from sweep.tables.assessment.vpa import is_result, one_scenario
from sweep.tables.reader import place


def loaded(source: Any, variables: tuple[str, ...] = ("F",)) -> Any:
    """One VPA that holds these variables, if the source is a result; or else the source."""
    if not is_result(source):
        return source
    if not place(source):
        return one_scenario(source, list(variables))
    from sweep.store.reading import open_result

    with open_result(source) as opened, located(place(source)):
        return one_scenario(opened, list(variables)).load()
