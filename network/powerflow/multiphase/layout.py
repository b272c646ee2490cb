"""The arrays that the compiled multiphase solver reads and writes.

A *row* is a node, counted in the order of elimination; one more row is the ground. Voltages are per unit of each bus's
rated voltage to ground, and powers are in MVA a conductor. Lane arrays are `[row, lane]` or `[row, RE or IM, lane]`.
"""

from typing import NamedTuple

import numpy as np

from network.arrays import Bools, Complexes, Floats, Ints

NONE = -1
MEAN, GREATEST, LEAST = 0, 1, 2  # how a control picks among phases
KVAR, CURRENT, VOLTAGE, POWER_FACTOR = 0, 1, 2, 3  # what a capacitor's control senses
# The columns of `Loads.curves`: those of `Curves`, with the exponential term as a polynomial in (u - MIDDLE) * SCALE.
LOW, V_MIN, V_MAX, LOWEST, BELOW, BELOW_PER_U, ABOVE, IMPEDANCE, PER_U, PER_U2, DROPOUT, MIDDLE, SCALE, POLYNOMIAL = (
    range(14)
)


class Pattern(NamedTuple):
    """Where L and U have entries. Rows before `active` have no injection; those from `border` on have taps."""

    start: Ints  # [column + 1]: its first entry
    row: Ints  # [entry]: rising within a column, and after it
    active: int
    border: int


class Factor(NamedTuple):
    """Y = L D U, with ones on the diagonals of L and U. Scalars, or lanes for the columns of the border."""

    diagonal: Complexes  # 1 / D once it is factored
    lower: Complexes  # [entry]: L[row, column]
    upper: Complexes  # [entry]: U[column, row]


class Core(NamedTuple):
    """The factor's entries in the columns from `active` to before `border`, for one flat loop each way.

    The backward pass works on D v, so `upper` is U times D[column] / D[row], with a D of 1 in the border. Rows are
    unsigned, which spares compiled code the test for an index from the end.
    """

    column: np.ndarray
    row: np.ndarray
    lower: Complexes
    upper: Complexes


class Currents(NamedTuple):
    """The current into each conductor is the sum of its terms, `y v[row] / (ratio[near] ratio[far])`. Ratio 0 is 1."""

    start: Ints  # [conductor + 1]: its first term
    own_row: Ints  # [conductor]
    row: Ints  # [term]
    y: Complexes
    near: Ints
    far: Ints


class Stamps(NamedTuple):
    """The terms of `Currents` that have a ratio, and their places in the border's factor."""

    term: Ints
    part: Ints  # 0, 1 or 2 for the diagonal, lower or upper
    at: Ints


class Loads(NamedTuple):
    """Legs. Each draws `(Re(y) p(u) + j Im(y) q(u)) v` between two rows, of which `y_matrix v` is in the matrix."""

    row: Ints  # [leg]
    other: Ints
    y: Complexes  # [level, leg]
    y_matrix: Complexes
    per_base: Floats  # u = |v| per_base
    p_curve: np.ndarray  # unsigned
    q_curve: np.ndarray
    curves: Floats  # [curve, column]
    degree: Ints  # [curve]: of its polynomial; NONE without one


class Shunts(NamedTuple):
    """Terms of capacitors and groundings: `y[step] v[other]` leaves `row`. The first step is in the matrix."""

    start: Ints  # [shunt + 1]: its first term
    row: Ints  # [term]
    other: Ints
    y: Complexes  # [term, step]
    first_step: Ints  # [shunt]
    last_step: Ints
    lossy: Bools


class Sources(NamedTuple):
    """Terms: the current `y (emf - v[other])` enters `row`."""

    source: Ints
    row: Ints
    other: Ints
    y: Complexes
    emf: Complexes


class Sensors(NamedTuple):
    """Lists of phases. Each has a voltage, in volts `(v[row] - v[other]) base`, or a conductor's current, or both."""

    start: Ints  # [sensor + 1]: its first phase
    pick: Ints  # [sensor]
    row: Ints  # [phase]
    other: Ints
    volts: Floats  # of one per unit
    conductor: Ints
    amperes: Floats


class Regulators(NamedTuple):
    """See `RegulatorControl`."""

    tap: Ints  # a place in `Taps`
    sensor: Ints
    local: Ints  # a sensor, or NONE
    pt_ratio: Floats
    set_point: Floats
    band: Floats
    step_volts: Floats
    ldc: Complexes  # per ampere
    ldc_z: Floats
    limit: Floats
    max_move: Ints
    delay: Floats
    inverse_time: Bools


class Taps(NamedTuple):
    """Those that the feeder's own controls move. Tap t has the ratio 1 + t + the number of the case's ratios."""

    position: Floats
    neutral: Floats
    step: Floats
    lowest: Floats
    highest: Floats


class Banks(NamedTuple):
    """See `CapacitorControl`."""

    shunt: Ints
    sensed: Ints
    sensor: Ints
    on: Floats
    off: Floats
    override: Ints  # a sensor, or NONE
    v_min: Floats
    v_max: Floats
    least_kvar: Floats
    on_delay: Floats
    off_delay: Floats
    dead_time: Floats


class Controls(NamedTuple):
    sensors: Sensors
    regulators: Regulators
    taps: Taps
    banks: Banks


class Ports(NamedTuple):
    """`[port, leg]`, with NONE for the legs that a port lacks."""

    row: Ints
    other: Ints
    share: Floats  # [port]: MVA in one leg for one kVA of the port
    per_base2: Floats  # [port]: 1 / |v|² of a leg at rated voltage


class Cases(NamedTuple):
    """A `CaseBatch`, with `ports` as `[1 or case, column]`."""

    level: Ints
    ports: Ints
    p_kw: Floats
    q_kvar: Floats
    g_kw: Floats
    b_kvar: Floats
    ratio: Floats
    blend: Floats


class Gauges(NamedTuple):
    """What can be monitored. Limits are `[1 or level, place]`, and have no rows where they do not apply."""

    row: Ints  # [gauge]
    other: Ints
    per_base: Floats
    vm_min: Floats
    vm_max: Floats
    terminal_start: Ints  # [terminal + 1]: its first place in `conductor`
    conductor: Ints
    per_rating: Floats  # [terminal]
    max_loading: Floats
    phase_rows: Ints  # [three-phase bus, phase]
    max_unbalance: Floats


class Wanted(NamedTuple):
    gauges: Ints
    terminals: Ints
    end_start: Ints  # [branch end + 1]: its first place in `end_conductor`
    end_conductor: Ints


class States(NamedTuple):
    """`[case, ...]`, or without cases where they are not wanted."""

    v: Complexes
    position: Floats  # [case, tap]
    step: Ints  # [case, shunt]
    settled: Bools


class Grid(NamedTuple):
    pattern: Pattern
    factor: Factor  # of the columns before the border
    core: Core
    border: Factor  # not yet factored, and without the taps' terms
    currents: Currents
    stamps: Stamps
    shunts: Shunts
    sources: Sources


class Work(NamedTuple):
    """For one block of cases."""

    v: Floats  # complex lanes
    last_v: Floats  # the same array. Were that plain to the compiler, it would store by masks, which are slow.
    x: Floats  # complex lanes: the injected currents; zero between iterations
    y: Floats  # complex lanes, [leg]
    factor: Factor  # complex lanes, of the border
    per_ratio: Floats  # lanes
    figures: Floats  # lanes: RUNNING, CHANGE, LAST_CHANGE, DRAWN and SPARE
    spare: Floats  # one row of complex lanes
    levels: Ints  # [lane]
    reach: Ints  # the rows before `active` through which the block's ports inject, in rising order
    reached: Bools  # [row]
    leg_at: Ints  # [leg of a port, 3]: its lane, row and other row
    leg_values: Complexes  # [leg of a port, 3]: the power that it gives, its admittance, and its per_base2
    position: Floats  # [tap, lane]
    step: Ints  # [shunt, lane]
    wish: Ints  # [control, lane]: the steps that it would move now; regulators first
    due: Floats  # [control, lane]: seconds until it acts, or infinity
    delay: Floats  # [control]: of the wish of the lane that is sampled
    opened: Bools  # [bank, lane]
    counts: Ints  # [ITERATIONS, SINCE_MOVE, MOVES or AT_REST, lane]


RUNNING, CHANGE, LAST_CHANGE, DRAWN, SPARE = range(5)
ITERATIONS, SINCE_MOVE, MOVES, AT_REST = range(4)
