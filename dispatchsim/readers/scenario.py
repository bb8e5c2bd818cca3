"""Reads a scenario."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from dispatchsim.errors import InputError
from dispatchsim.model.load import Load
from dispatchsim.model.losses import Losses
from dispatchsim.model.scenario import Outage, Scenario
from dispatchsim.model.values import within
from dispatchsim.readers.bundled import bundled_path
from dispatchsim.readers.document import build, build_reference, build_unit, parse_toml, section, sections
from dispatchsim.readers.files import decode, read_bytes

_TEXT_KEYS = ("description", "source", "errata")
_KEYS = ("name", *_TEXT_KEYS, "units", "load", "losses", "outages", "references")


def load_scenario(
    source: str | Path,
    *,
    demand: float | None = None,
    scale: float | None = None,
    scale_to_peak: float | None = None,
    ignore: Sequence[str] = (),
) -> Scenario:
    """Read a bundled scenario by its name, or a scenario file."""
    path = Path(source) if Path(source).suffix else bundled_path(str(source))
    notices: list[str] = []
    with within(str(source)):
        document = section("the scenario", parse_toml(decode(read_bytes(path), notices)), _KEYS)
        units = [build_unit(entry, at) for at, entry in enumerate(sections("units", document.get("units", [])), 1)]
        given: Mapping[str, object] = document.get("load", {}) if demand is None else {"demand": [demand]}
        load = build(Load, "[load]", given)
        if scale_to_peak is not None and not load.demand.any():
            raise InputError("a load of 0 cannot be scaled to a peak.")
        factor = (1 if scale is None else scale) * (1 if scale_to_peak is None else scale_to_peak / np.max(load.demand))
        forecast = None if load.forecast is None else load.forecast * factor
        scenario = Scenario(
            document.get("name", path.stem),
            units,
            Load(load.demand * factor, load.step_minutes, forecast=forecast),
            losses=build(Losses, "[losses]", document["losses"]) if "losses" in document else None,
            outages=[build(Outage, "an outage", entry) for entry in sections("outages", document.get("outages", []))],
            references=[build_reference(entry) for entry in sections("references", document.get("references", []))],
            notices=notices,
            **{key: document[key] for key in _TEXT_KEYS if key in document},
        )
    return scenario.without(*ignore) if ignore else scenario
