"""One machine against an infinite bus, whose stability the equal-area criterion gives in closed form."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp

OMEGA = 2 * np.pi * 60


@dataclass(frozen=True)
class OneMachine:
    """No power flows during the fault; before and after it the power is peak·sin δ."""

    power: float = 0.8
    peak: float = 2.0
    inertia: float = 10.0

    @property
    def start(self):
        return np.arcsin(self.power / self.peak)

    @property
    def unstable_angle(self):
        return np.pi - self.start

    @property
    def critical_clearing_time(self):
        angle = np.arccos((np.pi - 2 * self.start) * np.sin(self.start) - np.cos(self.start))
        return np.sqrt(2 * self.inertia * (angle - self.start) / (OMEGA * self.power))

    def margin(self, clear):
        """The decelerating area less the accelerating one, for unit inertia."""
        angle = self.start + OMEGA * self.power * clear**2 / (2 * self.inertia)
        area = self.peak * (np.cos(angle) - np.cos(self.unstable_angle))
        return (area - self.power * (self.unstable_angle - self.start)) * OMEGA / self.inertia

    def motion(self, clear, until, step=0.002):
        """Time, angle, speed in p.u. and accelerating power."""
        state, pieces = [self.start, 0.0], []
        for start, end, peak in ((0.0, clear, 0.0), (clear, until, self.peak)):
            time = np.linspace(start, end, int((end - start) / step) + 2)

            def rates(_, x, peak=peak):
                return [OMEGA * x[1], (self.power - peak * np.sin(x[0])) / self.inertia]

            angle, speed = solve_ivp(rates, (start, end), state, t_eval=time, rtol=1e-9, atol=1e-11).y
            pieces.append([time, angle, speed, self.power - peak * np.sin(angle)])
            state = [angle[-1], speed[-1]]
        return np.concatenate(pieces, axis=1)
