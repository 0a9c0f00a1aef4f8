"""A run whose voltages are phasors, where the product keeps only their magnitudes."""

from dataclasses import replace

import numpy as np

from stabopf.transient.trajectory import integrate


def with_phasors(system, *arguments, variables=(), **options):
    parts = 2 * len(system.case.buses)
    run = integrate(system, *arguments, variables=[*range(parts), *variables], **options)
    voltage = np.ascontiguousarray(run.variables[:, :parts]).view(complex)
    return replace(run, voltage=voltage, variables=run.variables[:, parts:])
