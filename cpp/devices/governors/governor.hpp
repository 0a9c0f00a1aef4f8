// The signals that every turbine governor has.
#pragma once

#include "devices/blocks.hpp"

namespace stabopf::devices {

struct Governor : Device {
    explicit Governor(Setup& setup) : Device(setup) { mark(Trait::responds_to_frequency); }

    Slot speed = input(Signal::speed);
    Slot reference = input(Signal::power_reference);  // in units of power
    Slot power = output(Signal::mechanical_power, "pm");
};

}  // namespace stabopf::devices
