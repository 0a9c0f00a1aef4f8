// The signals that every turbine governor has.
#pragma once

#include "devices/blocks.hpp"

namespace stabopf::devices {

struct Governor : Device {
    explicit Governor(Setup& setup) : Device(setup) { mark(Trait::responds_to_frequency); }

    Slot speed = input(Signal::speed);
    Slot reference = input(Signal::power_reference);  // in units of power
    Slot power = output(Signal::mechanical_power, "pm");

    // Reads a permanent droop, and gives its inverse.
    double droop_gain(const char* name) {
        const double droop = number(name);
        require(droop != 0, "the droop is zero");
        return 1 / droop;
    }
};

}  // namespace stabopf::devices
