"""The table of one plant's signals, and the stepping that fills it."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.control.interface import Measurement
from cosim.master.rig import Rig
from cosim.plant.protocol import Plant, PlantFailure

# Long stretches are stepped in pieces, so that progress shows and memory stays with the log.
_MOST_ROWS_AT_ONCE = 16_384


class Log:
    """Rows 0 to `last` of the rig's columns. The first `filled` of them are final."""

    def __init__(
        self,
        rig: Rig,
        last: int,
        *,
        replay_period: float | None = None,
        on_rows: Callable[[int], None] | None = None,
    ) -> None:
        """With `replay_period`, only that first stretch of each recording plays, over and over."""
        self.columns, self.last, self.filled = rig.columns, last, 0
        self._substeps = rig.scenario.simulation.substeps
        self._on_rows = on_rows
        m, driven = len(rig.inputs), len(rig.inputs) + len(rig.replays)
        self._controlled, self._driven = slice(1, 1 + m), slice(1, 1 + driven)
        self._outputs = slice(1 + driven, None)
        self._seen = np.array([self.columns.index(x) for x in rig.shape + rig.measure], dtype=int)

        self._table = np.zeros((last + 1, len(self.columns)))
        time = self._table[:, 0]
        time[:] = np.arange(last + 1)
        time *= rig.row_step
        for column, replay in enumerate(rig.replays.values(), 1 + m):
            self._table[:, column] = replay.at(time % replay_period if replay_period else time)

    @property
    def done(self) -> bool:
        return self.filled > self.last

    @property
    def time(self) -> float:
        return float(self._table[min(self.filled, self.last), 0])

    def look(self, plant: Plant) -> None:
        """Read the outputs into the present row, under its inputs."""
        row = self._table[self.filled]
        row[self._outputs] = plant.read(row[self._driven])

    def apply(self, plant: Plant, plan: Floats) -> None:
        """Hold each row of `plan` for one control step, as far as the log goes."""
        end = min(self.filled + len(plan) * self._substeps, self.last + 1)
        held = plan if self._substeps == 1 else plan.repeat(self._substeps, axis=0)
        self._table[self.filled : end, self._controlled] = held[: end - self.filled]
        self._advance(plant, end)

    def coast(self, plant: Plant) -> None:
        """Run to the end with the filter off."""
        self._advance(plant, self.last + 1)

    def _advance(self, plant: Plant, end: int) -> None:
        table, stepped_end = self._table, min(end, self.last)
        while (first := self.filled) < stepped_end:
            stop = min(stepped_end, first + _MOST_ROWS_AT_ONCE)
            try:
                rows = plant.advance(table[first:stop, self._driven])
            except PlantFailure as failure:
                if failure.rows is not None:
                    good = failure.rows[: stop - first]
                    self.filled += len(good)
                    table[first : self.filled, self._outputs] = good
                raise
            table[first : stop + 1, self._outputs] = rows
            self.filled = stop
            if self._on_rows:
                self._on_rows(stop)
        if end > self.last:
            self.look(plant)
            self.filled = end

    def measurement(self, first: int, end: int, step: int) -> Measurement:
        """Control steps `first` up to `end`, for a controller that is about to plan `step`."""
        substeps = self._substeps
        block = self._table[first * substeps : end * substeps + 1]
        seen = block.take(self._seen, axis=1)
        return Measurement(
            step=step,
            first=first,
            inputs=block[:-1:substeps, self._controlled].copy(),
            rows=seen[:-1].reshape(end - first, substeps, len(self._seen)),
            latest=seen[-1],
        )

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self._table[: self.filled], columns=list(self.columns), copy=False)
