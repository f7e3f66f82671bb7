"""A railway's own aspects and telegrams. docs/definitions.md describes their form."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from scipdi.common import limits
from scipdi.layers.own import WrongLayer, register_of
from scipdi.layers.sci import SCI
from scipdi.plant.columns import Wrong
from scipdi.plant.definitions.aspects import NationalAspects
from scipdi.plant.definitions.entries import Definition, place_of
from scipdi.plant.definitions.telegrams import KEYS, Extension, defined, extended_by
from scipdi.settings import Settings


class Definitions:
    """What the plant files of one analysis define. They add up."""

    def __init__(self) -> None:
        self._aspects = NationalAspects()
        self._tables: list[Definition] = []
        self._files: list[str] = []

    def add(self, document: Mapping[str, Any], file: str) -> None:
        if not isinstance(telegrams := document.get("telegram", []), list):
            problem = "write [[telegram]], with two brackets, above each telegram"
            raise Wrong(f"{file}, [telegram]", problem)
        self._aspects.add(document.get("aspects", {}), file)
        for number, each in enumerate(telegrams, 1):
            self._tables.append(
                Definition(each, f"{file}, {place_of(each, 'telegram', number)}", KEYS)
            )
        self._refuse_excess(file)
        if telegrams or document.get("aspects"):
            self._files.append(file)

    def _refuse_excess(self, file: str) -> None:
        fields = [each for table in self._tables for each in table.items("field")]
        values = (each.get("values") for each in fields if isinstance(each, dict))
        for count, most, what in (
            (len(self._tables), limits.DEFINED_TELEGRAMS, "telegrams"),
            (len(fields), limits.DEFINED_FIELDS, "fields"),
            (sum(len(e) for e in values if isinstance(e, dict)), limits.DEFINED_VALUES, "values"),
        ):
            if count > most:
                raise Wrong(file, f"the plant files define more than {most:,} {what}")

    def added_to(self, settings: Settings, remark: Callable[[str], None]) -> Settings:
        if not self._files:
            return settings
        layers, places = self._layers()
        settings = replace(
            settings,
            layers=tuple(layers),
            aspect_names=self._aspects.names,
            aspect_order=self._aspects.order,
            defined_in=tuple(self._files),
        )
        try:
            register = register_of(settings)
        except WrongLayer as error:
            raise Wrong(places[error.name], error.problem) from None
        if "basic_aspect" in settings.aspect_names and not settings.aspect_order:
            remark(
                "the aspects have national names, but no order. So scipdi knows only each signal's "
                "most restrictive aspect, from its status report. Add `order` under [aspects]"
            )
        for interface in (each for each in register if each.is_redefined):
            remark(
                f"the definitions replace telegrams of SCI-{interface.name} by others. So its "
                "elements are judged only as far as the definitions say"
            )
        return settings

    def _layers(self) -> tuple[list[type[SCI]], dict[str, str]]:
        """With the place of each, by its name."""
        layers: list[type[SCI]] = []
        places: dict[str, str] = {}
        extensions: dict[type[SCI], Extension] = {}
        for table in self._tables:
            if "extends" in table:
                for base in extended_by(table):
                    extensions.setdefault(base, Extension(base, self._aspects)).add(table)
                    places[base.__name__] = table.place
            else:
                layers.append(defined(table))
                places[layers[-1].__name__] = table.place
        return [
            *(e for extension in extensions.values() for e in extension.layers()),
            *layers,
        ], places
