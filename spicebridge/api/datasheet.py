"""Sets each row of a datasheet beside what ngspice gives for it."""

from dataclasses import replace
from typing import Any

from spicebridge.api.fitted import Fitted
from spicebridge.engines.engine import find_engine
from spicebridge.errors import SimulationError
from spicebridge.fitting.datasheet.reading import simulated
from spicebridge.fitting.experiments.datasheet_rows import DatasheetRows
from spicebridge.progress import progress
from spicebridge.report.datasheet import DatasheetComparison


def with_datasheet(fitted: Fitted) -> Fitted:
    """Adds the rows to the terminal's lines, the report and the JSON."""
    card = fitted.card
    table = next((e for e in fitted.result.experiments if isinstance(e, DatasheetRows)), None)
    if table is None:
        return fitted
    progress("running the datasheet's tests in ngspice")
    warnings = list(fitted.warnings)
    try:
        engine, values = "ngspice", simulated(card, table.figures, find_engine("ngspice"))
    except SimulationError as error:
        engine, values = "native solver", table.values(card)
        warnings.append(f"The datasheet's rows stand beside the native solver's values alone: {error}")
    corners = {
        name: table.values(card.with_parameters(**changes)).tolist()
        for name, changes in card.tables["fit"].get("corners", {}).items()
    }
    comparison = DatasheetComparison(table.figures, table.unused, engine, values.tolist(), corners)
    figures: dict[str, Any] = {**fitted.figures, "datasheet": comparison.as_json()}
    return replace(
        fitted,
        warnings=warnings,
        tables=[*fitted.tables, comparison.short_rows()],
        draw=lambda: [comparison.section(), *fitted.draw()],
        figures=figures,
    )
