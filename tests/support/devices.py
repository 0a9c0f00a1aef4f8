"""A case with other dynamic models, or with other values in them."""

from dataclasses import replace

from stabopf.grid.catalogue import catalogue
from stabopf.grid.dynamics import Device


def values_of(device):
    """By name, in the record's order."""
    return dict(zip(catalogue()[device.model].parameters, device.values, strict=True))


def changed(device, /, **values):
    assert values.keys() <= values_of(device).keys()
    return replace(device, values=tuple((values_of(device) | values).values()))


def with_only(case, devices):
    return case.replace(dynamics=replace(case.dynamics, devices=tuple(devices)))


def with_devices(case, *devices, without=()):
    """Each device is (model, generator row, values by name); those left out are zero."""
    kept = [device for device in case.dynamics.devices if catalogue()[device.model].role not in without]
    added = [
        changed(Device(model, (0.0,) * len(catalogue()[model].parameters), row), **values)
        for model, row, values in devices
    ]
    return with_only(case, [*kept, *added])


def with_values(case, model, rows=None, **values):
    """Changes parameters of one model, on all its units or on some."""
    devices = case.dynamics.devices
    chosen = [each for each in devices if each.model == model and (rows is None or each.generator in rows)]
    assert chosen, f"the case has no such {model}"
    return with_only(case, (changed(each, **values) if each in chosen else each for each in devices))
