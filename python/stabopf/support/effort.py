"""Every threshold of size. They change how much work a step takes, and never what `secure` means.

Read them as `effort.NAME` where they are used, so that a test can put one grid on either side of each.
"""

# Buses above which a worker gets its contingencies one at a time, since each takes long.
LONG_TASK_BUSES = 500
# Buses above which a step of `auto` is dear: its moves are restrained, and it stops for less.
CAUTIOUS_STEP_BUSES = 500
# Buses, over the intact grid and its outages, of the programme that sets shunts and taps.
SETTINGS_PROGRAMME_BUSES = 30_000

# States up to which the whole spectrum, or a dense pseudospectral measure, costs less than a sparse search.
DENSE_STATES = 400
# States above which a search from a nearby point's modes costs less than the whole spectrum.
WARM_SEARCH_STATES = 120
# As DENSE_STATES, for classical machines: a search would have to find nearly every mode of theirs.
DENSE_CLASSICAL_STATES = 2000
# States up to which a gain or an abscissa that is reported comes from the global, dense method.
DENSE_GAIN_STATES = 800
# States up to which the dense spectrum takes over from a search that fails: a matrix of 3.2 GB.
MOST_DENSE_STATES = 20_000
# States above which the dense spectrum takes long enough to be run where Ctrl-C can leave it behind.
INTERRUPTIBLE_STATES = 1000
# Buses times outages from which outages are filtered. Below it the full test of all takes seconds.
FILTERED_BUS_OUTAGES = 10_000
# Outages above which they also start from set-points that keep clear of the limits, which take a programme.
CENTRED_OUTAGES = 20
# Buses times outages from which a state that was verified serves the next dispatch too, if within its ramps.
REUSED_BUS_OUTAGES = 10_000
# Buses up to which screening finds how short a loading margin is, even after a plain overload.
EXACT_MARGIN_BUSES = 500

# Branch limits above which Ipopt gets only those near their bounds. Fewer cost less than a second solve.
LAZY_LIMITS = 200

# Buses above which sssc starts Ipopt with a steady barrier: the adaptive one takes thrice the steps.
STEADY_BARRIER_BUSES = 100

# Buses up to which faults are simulated at the finer of the two default steps.
FINE_STEP_BUSES = 100

# Buses above which the run that verifies a fault's latest clearing also serves the limits that are far.
ONE_RUN_BUSES = 500

# Buses up to which a check's clearing times are found closely, and however far from the limit they lie.
CLOSE_CLEARING_BUSES = 100

# Disturbances above which those three thresholds count as passed, on any grid.
LISTED_CONTINGENCIES = 12

# Machines above which tsc embeds the sparse network: the reduced one grows with their square.
REDUCED_NETWORK_MACHINES = 20

# Contingencies above which `auto` enforces only the worst of each weak spot, and verifies the others.
ENFORCED_CONTINGENCIES = 30
# Contingencies, besides those that have a price, that get new cuts at one step of `auto`: the worst.
LINEARISED_CONTINGENCIES = 30
