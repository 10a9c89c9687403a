"""From life expectancy to death rates: log m = pattern + k b, with k solved to hit e0."""

from dataclasses import dataclass, replace

import numpy as np

from popfutures.demography.ages import regroup
from popfutures.demography.life_table import fill_life_table, person_years
from popfutures.support.arrays import Array
from popfutures.support.compiled import kernel
from popfutures.support.errors import InputError

LOWEST_E0, HIGHEST_E0 = 10.0, 130.0
_LOWEST_RATE = 1e-7  # stands for an age with no deaths, whose logarithm does not exist


def log_rates(mx: Array) -> Array:
    """Logarithms of death rates, safe where there were no deaths."""
    return np.log(np.maximum(mx, _LOWEST_RATE))


@dataclass(frozen=True)
class MortalityPattern:
    """The age pattern of mortality in each period, and how it changes as e0 rises.

    `level` holds log rates (period, sex, age). The pace of decline by age turns from `decline` to
    `ultimate` as e0 of both sexes goes from 80 to 102 (Li, Lee and Gerland 2013); `gap` is the
    female advantage assumed in that rule.
    """

    ages: Array
    level: Array
    decline: Array
    ultimate: Array
    gap: float = 0.0

    def periods(self, chosen: slice) -> "MortalityPattern":
        """The pattern of some periods."""
        return replace(self, level=self.level[chosen])

    def rates(self, e0: Array) -> Array:
        """Death rates (period, sex, draw, age) that hit `e0` (period, sex, draw)."""
        return self._solve(e0)[0]

    def person_years(self, e0: Array, groups: Array) -> Array:
        """Those rates' Lx at radix 1, summed into the age `groups`."""
        return regroup(self._solve(e0)[1], self.ages, groups)

    def _solve(self, e0: Array) -> tuple[Array, Array]:
        if not ((e0 >= LOWEST_E0) & (e0 <= HIGHEST_E0)).all():
            raise InputError(
                f"life expectancy must lie between {LOWEST_E0:g} and {HIGHEST_E0:g} years, "
                f"but runs from {e0.min():.1f} to {e0.max():.1f}."
            )
        rates, lived = np.empty((2, *e0.shape, len(self.ages)))
        arguments = (self.level, self.decline, self.ultimate, e0)
        level, decline, ultimate, targets = (np.array(a, float, order="C") for a in arguments)
        miss = _solve_all(level, decline, ultimate, self.gap, self.ages, targets, rates, lived)
        if not miss < 0.01:
            raise InputError(f"no death rates of this age pattern come within {miss:.2f} of e0.")
        return rates, lived


def lee_carter_decline(history: Array) -> Array:
    """Lee-Carter's b, shared by the sexes, from log rates (time, sex, age). It sums to 1."""
    centred = history - history.mean(0)
    k = centred.sum(-1, keepdims=True)
    spread = (k**2).sum(0)
    if (spread < 1e-9).any():  # one table shows no change: let all ages fall alike
        return np.full(history.shape[-1], 1 / history.shape[-1])
    b = ((k * centred).sum(0) / spread).mean(0)
    # Every age must respond, or a high e0 could be out of reach.
    b = np.maximum(b, 0.1 / len(b))
    return b / b.sum()


def shifted_pattern(projected: Array, ages: Array, trend: Array) -> MortalityPattern:
    """Keep projected rates (period, sex, age), moved in the direction that `trend`'s rates take."""
    decline = lee_carter_decline(log_rates(trend))
    return MortalityPattern(ages, log_rates(projected), decline, decline)


def rotated_lee_carter(history: Array, ages: Array, periods: int) -> MortalityPattern:
    """Extend observed rates (time, sex, age) from the latest table, so that nothing jumps."""
    logs = log_rates(history)
    decline = lee_carter_decline(logs)
    adult = decline[(ages >= 15) & (ages <= 60)].mean()
    ultimate = np.where(ages <= 60, adult, decline * adult / decline[ages > 60][0])
    female, male = person_years(history[-1], ages).sum(-1)
    level = np.repeat(logs[-1:], periods, axis=0)
    return MortalityPattern(ages, level, decline, ultimate / ultimate.sum(), float(female - male))


@kernel
def _solve_all(
    level: Array,
    decline: Array,
    ultimate: Array,
    gap: float,
    ages: Array,
    targets: Array,
    rates: Array,
    lived: Array,
) -> float:
    count = len(ages)
    table, pace = np.empty((4, count)), np.empty(count)
    worst = 0.0
    for period in range(targets.shape[0]):
        for sex in range(2):
            k, slope = 0.0, -10.0
            for draw in range(targets.shape[2]):
                target, mx = targets[period, sex, draw], rates[period, sex, draw]
                if draw and target == targets[period, sex, draw - 1]:
                    for x in range(count):
                        mx[x] = rates[period, sex, draw - 1, x]
                        lived[period, sex, draw, x] = table[3, x]
                    continue
                both = target + (gap / 2 if sex else -gap / 2)
                turn = np.sin(np.pi / 2 * min(max((both - 80) / 22, 0.0), 1.0))
                for x in range(count):
                    pace[x] = count * ((1 - turn) * decline[x] + turn * ultimate[x])
                if draw:
                    k += min(max((target - targets[period, sex, draw - 1]) / slope, -1.0), 1.0)
                low, high, last_k, last_miss, miss = -60.0, 30.0, np.nan, 0.0, 0.0
                # Secant steps from the last draw's answer, with bisection as the safety net.
                for _ in range(100):
                    for x in range(count):
                        mx[x] = np.exp(level[period, sex, x] + k * pace[x])
                    miss = fill_life_table(mx, ages, sex == 1, table) - target
                    if abs(miss) < 1e-8:
                        break
                    low, high = (k, high) if miss > 0 else (low, k)
                    if (miss - last_miss) * (k - last_k) < 0:
                        slope = (miss - last_miss) / (k - last_k)
                    last_k, last_miss = k, miss
                    k -= miss / slope
                    if not low < k < high:
                        k = (low + high) / 2
                for x in range(count):
                    lived[period, sex, draw, x] = table[3, x]
                if not abs(miss) <= worst:
                    worst = abs(miss)
    return worst
