"""How a card for all sizes follows each size."""

from collections.abc import Sequence

import numpy as np

from spicebridge.devices.sizes import Size
from spicebridge.fitting.charts import Axis, Chart, Series
from spicebridge.fitting.result import FileFit
from spicebridge.units import engineering


def files_by_size(files: Sequence[FileFit]) -> dict[Size, list[FileFit]]:
    """Empty unless the sizes differ."""
    sizes = sorted({file.measurement.size for file in files if file.measurement.size})
    return {size: [f for f in files if f.measurement.size == size] for size in sizes if len(sizes) > 1}


def size_charts(files: Sequence[FileFit]) -> list[Chart]:
    """The largest current of each size against its length, and against its width."""
    rows = np.array([(*size[:2], *_largest(size, own)) for size, own in files_by_size(files).items()])
    if not len(rows):
        return []
    charts = []
    for along, name, other in ((1, "L", "W"), (0, "W", "L")):
        ordered = rows[np.argsort(rows[:, along])]
        parts = {held: ordered[ordered[:, 1 - along] == held].T for held in np.unique(rows[:, 1 - along])}
        series = [
            Series(f"{other} = {engineering(held, 'm')}", (part[along], part[2]), (part[along], part[3]))
            for held, part in parts.items()
            if part.shape[1] > 1
        ]
        if series:
            charts.append(Chart("Sizes", Axis(name, "m", True), Axis("largest |Id| × L/W", "A"), series))
    return charts


def _largest(size: Size, files: Sequence[FileFit]) -> np.ndarray:
    """Measured and modelled, for one square of the channel."""
    readings = [(next(iter(file.readings.values())), file.kept) for file in files]
    both = np.abs(np.hstack([[reading.measured[kept], reading.model[kept]] for reading, kept in readings]))
    return both[:, np.nanargmax(both[0])] * size.length / (size.w * size.m)
