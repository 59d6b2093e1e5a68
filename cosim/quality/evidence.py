"""Which of the channels' tones is the record's fundamental, and which channel shows it best."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from cosim.arrays import Floats
from cosim.quality.channels import Kind, si_factor
from cosim.quality.frequency import MAINS, SEARCH, Tone, tone_of

_TRUST = {"voltage": 4.0, "current": 1.0, "other": 0.5, "one-sided": 0.25}
_FASTEST_SUPPLY = 1000.0  # Hz; what is faster is more often a converter's switching
_IDLE = 0.01


@dataclass(frozen=True)
class Channels:
    """What is known of the channels. The fundamental is that of the `chosen`, if they have one."""

    kinds: Mapping[str, Kind]
    units: Mapping[str, str]
    chosen: Collection[str] = ()

    def tones(
        self, columns: Mapping[str, Floats], step: float, nominal: float | None
    ) -> list[Tone]:
        found = (tone_of(name, column, step, nominal) for name, column in columns.items())
        return [tone for tone in found if tone]

    def fundamental(self, tones: Sequence[Tone]) -> Tone | None:
        """The tone on whose channel the frequency is to be measured."""
        if not tones:
            return None
        best = self._clearest(tones, self._likeliest(tones))
        if not (chosen := [tone for tone in tones if tone.channel in self.chosen]):
            return best
        own = self._clearest(tones, self._likeliest(chosen))
        # A filter's current or a DC link's ripple holds nothing but harmonics of the supply.
        order = own.frequency / best.frequency
        harmonic = order > 1.5 and abs(order / round(order) - 1) < 0.01
        supplied = self._is_supply(best) and not self._is_supply(own)
        return best if harmonic and supplied else own

    def _kind(self, tone: Tone) -> str:
        """A DC link, a gate signal or a relay's RMS value is no supply, whatever its unit."""
        return self.kinds[tone.channel] if tone.changes_sign else "one-sided"

    def _size(self, tone: Tone) -> float:
        """In volts or amperes. Other channels share no scale, so their sizes count for less."""
        if self._kind(tone) not in ("voltage", "current"):
            return tone.size**0.5
        return tone.size * si_factor(self.units.get(tone.channel) or "")

    def _likeliest(self, tones: Sequence[Tone]) -> float:
        """Each kind has a vote, which its channels share by their size.

        Channels of under one volt or ampere in all cast only that part of it, so the hum on an
        idle input cannot outvote a supply of another kind either.
        """
        totals = {
            kind: max(1.0, sum(self._size(t) for t in tones if self._kind(t) == kind))
            for kind in _TRUST
        }
        weights = [
            _TRUST[kind := self._kind(tone)] * self._size(tone) / totals[kind] for tone in tones
        ]

        def votes(frequency: float) -> float:
            usual = 3.0 if MAINS[0] <= frequency <= MAINS[1] else 1.0
            shares = (w * tone.support(frequency) for w, tone in zip(weights, tones, strict=True))
            return (0.1 if frequency > _FASTEST_SUPPLY else usual) * sum(shares)

        candidates = {f"{tone.frequency:.2g}": tone.frequency for tone in tones}
        return max(candidates.values(), key=votes)

    def _clearest(self, tones: Sequence[Tone], frequency: float) -> Tone:
        near = [tone for tone in tones if abs(tone.frequency / frequency - 1) <= SEARCH]
        largest = {self._kind(tone): self._size(tone) for tone in sorted(near, key=self._size)}

        def merit(tone: Tone) -> tuple[bool, bool, float]:
            alive = self._size(tone) >= _IDLE * largest[self._kind(tone)]
            return alive, self._is_supply(tone), tone.purity + tone.share

        return max(near, key=merit)

    def _is_supply(self, tone: Tone) -> bool:
        return self._kind(tone) == "voltage" and tone.share > 0.5 and self._size(tone) > _IDLE
