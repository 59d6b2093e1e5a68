"""The table of one plant's signals, and the stepping that fills it."""

from collections.abc import Callable
from time import perf_counter

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.control.interface import Measurement
from cosim.master.rig import Rig
from cosim.plant.protocol import Fill, Plant, PlantFailure

# Long stretches are stepped in pieces, so that progress shows and Ctrl-C is heard.
_FIRST_PIECE_ROWS = 128
_PIECE_S = 0.05


class Log:
    """Rows 0 to `last` of the rig's columns. The first `filled` of them are final."""

    _fill: Fill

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
        self.warnings: list[str] = []  # the FMU's
        self._substeps = rig.scenario.simulation.substeps
        self._on_rows = on_rows
        self._piece, self._piece_end, self._piece_began = _FIRST_PIECE_ROWS, 0, 0.0
        self._seen = np.array([self.columns.index(x) for x in rig.shape + rig.measure], dtype=int)

        m, driven = len(rig.inputs), len(rig.inputs) + len(rig.replays)
        steps = last // self._substeps + 1  # whole ones, so that the table folds into them
        table = self._table = np.zeros((steps * self._substeps, len(self.columns)))
        self._driven, self._outputs = table[:, 1 : 1 + driven], table[:, 1 + driven :]
        self._held = table.reshape(steps, self._substeps, -1)[:, :, 1 : 1 + m]
        self._applied = self._held[:, 0]
        time = table[:, 0]
        time[:] = np.arange(len(table))
        time *= rig.row_step
        for column, replay in enumerate(rig.replays.values(), 1 + m):
            times = time[: last + 1]
            table[: last + 1, column] = replay.at(times % replay_period if replay_period else times)

    @property
    def time(self) -> float:
        return float(self._table[min(self.filled, self.last), 0])

    def attach(self, plant: Plant) -> None:
        """Take the rows from `plant`, and read the first of them."""
        self._fill = plant.filler(self._driven, self._outputs)
        self._fill(0, 0)

    def apply(self, step: int, plan: Floats) -> None:
        """Hold each row of `plan` for one control step from `step` on, as far as the log goes."""
        if len(plan) == 1:
            self._held[step] = plan
        else:
            held = self._held[step : step + len(plan)]
            held[:] = plan[: len(held), np.newaxis]
        self._advance((step + len(plan)) * self._substeps)

    def coast(self) -> None:
        """Run to the end with the filter off."""
        self._advance(self.last + 1)

    def _advance(self, end: int) -> None:
        try:
            while end > self._piece_end:
                if self.filled < self._piece_end:
                    self._fill(self.filled, self._piece_end - self.filled)
                    self.filled = self._piece_end
                if self.filled == self.last:
                    self._fill(self.last, 0)
                    self.filled += 1
                    return
                self._next_piece()
            self._fill(self.filled, end - self.filled)
            self.filled = end
        except PlantFailure as failure:
            written = 0 if failure.rows is None else len(failure.rows)
            self.filled = min(self.filled + written, self.last + 1)
            raise

    def _next_piece(self) -> None:
        if self._on_rows:
            self._on_rows(self.filled)
        before, self._piece_began = self._piece_began, perf_counter()
        if self.filled:
            quick = self._piece_began - before < _PIECE_S
            self._piece = 2 * self._piece if quick else max(self._piece // 2, 1)
        self._piece_end = min(self.filled + self._piece, self.last)

    def measurement(self, first: int, end: int, step: int) -> Measurement:
        """Control steps `first` up to `end`, for a controller that is about to plan `step`."""
        substeps = self._substeps
        seen = self._table[first * substeps : end * substeps + 1].take(self._seen, 1)
        # A frozen dataclass's __init__ would take a quarter of a control step's whole time.
        measurement = object.__new__(Measurement)
        fields = measurement.__dict__
        fields["step"], fields["first"], fields["latest"] = step, first, seen[-1]
        fields["inputs"] = self._applied[first:end].copy()
        fields["rows"] = seen[:-1].reshape(end - first, substeps, len(self._seen))
        return measurement

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self._table[: self.filled], columns=list(self.columns), copy=False)
