"""One step of nonlinear model predictive control of a bubbling-bed CO2 adsorber (thesis 5.7.5).

The data and correlations are plausible stand-ins: the thesis gives none, and the results describe
no real plant. The structure and size are the thesis's. Twenty partial differential equations
balance three gases and their heat in the bubble, cloud-wake and emulsion regions, and three
adsorbed species and the sorbent's heat in the last two. Upwind differences in height make each
cell 20 states and 161 variables an element; 100 cells and three controls give 16,103.

The bed starts at a steady state, and the controller raises the captured share of the CO2 to a set
point. Units: s, m, mol, kg, kJ, deg C. Flows are per square metre of the bed's cross-section.
"""

from functools import cache, partial
from itertools import pairwise

import pyomo.environ as pyo

from .collocation import (
    Define,
    Term,
    Terms,
    Variable,
    collocate,
    control_profile,
    simulate,
    starts,
    tracking_objective,
    trajectory,
)
from .plotting import Panel, level
from .study import Parameter, Study

STEP = 60.0
SET_POINT = 0.9
HEIGHT = 4.0

FLUE_GAS = {"co2": 4.5, "h2o": 2.2, "n2": 31.0, "gas_temperature": 45.0}  # mol/m3
FRESH_SORBENT = {"water": 0.2, "carbamate": 0.2, "bicarbonate": 0.02, "temperature": 60.0}  # mol/kg
GAS_VOLUME = {"bubble": 0.35, "cloud": 0.075, "emulsion": 0.25}  # of the bed's
GAS_SHARE = {"bubble": 0.85, "cloud": 0.1, "emulsion": 0.05}  # of the flow
SORBENT = {"cloud": 66.0, "emulsion": 220.0}  # kg/m3 of bed
STATES_PER_CELL = len(FLUE_GAS) * len(GAS_VOLUME) + len(FRESH_SORBENT) * len(SORBENT)

AMINE = 4.0  # mol/kg
HEAT_OF_ADSORPTION = {"water": 45.0, "carbamate": 65.0, "bicarbonate": 35.0}  # kJ/mol
GAS_HEAT_CAPACITY = 1.1  # kJ/(m3 K)
SORBENT_HEAT_CAPACITY = 1.1  # kJ/(kg K)
GAS_TO_SORBENT = 0.1  # kW/(kg K)
TUBES = 1.5  # kW/(m3 K), in the emulsion
WAKE_FLOW = 10.0  # kg/s of sorbent that the bubbles lift
WAKE_EXCHANGE = 15.0  # kg/(m3 s)

CONTROLS = {
    "sorbent": Variable(2.5, 1.0, 4.0),  # kg/s
    "coolant": Variable(35.0, 20.0, 50.0),
    "gas": Variable(0.6, 0.55, 0.65),  # m/s
}
CONTROL_WEIGHTS = {"sorbent": 2e-3, "coolant": 2e-5, "gas": 2.0}


@cache
def key(region: str, quantity: str, cell: int) -> str:
    return f"{region}_{quantity}_{cell}"


def adsorption(here: Terms) -> Terms:
    """The rate at which each species forms on the sorbent, in mol/(kg s)."""
    warmth = 1 / 333.15 - 1 / (here["temperature"] + 273.15)
    forward = pyo.exp(2000 * warmth)
    release = pyo.exp(7000 * warmth)
    protonated = here["carbamate"] + here["bicarbonate"]
    free = 1 - (protonated + here["carbamate"]) / AMINE
    return {
        "water": 0.003 * forward * (here["h2o"] - 3 * release * here["water"]),
        "carbamate": 0.006
        * forward
        * (free**2 * here["co2"] - 0.12 * release * protonated * here["carbamate"]),
        "bicarbonate": 0.001
        * forward
        * (free * here["water"] * here["co2"] - release * protonated * here["bicarbonate"]),
    }


def gas_transport(cells: int, cell: int, x: Terms, u: Terms, define: Define) -> dict[str, Term]:
    """What flow and exchange between regions bring to a cell's gas, per volume of bed."""
    length = HEIGHT / cells
    bubble_diameter = 0.1 + 0.1 * pyo.sqrt(u["gas"]) * ((cell + 0.5) * length) ** 0.8
    exchange = define(f"exchange_{cell}", 0.2 * bubble_diameter**-1.25)
    gain = {}
    for quantity, inlet in FLUE_GAS.items():
        for region, share in GAS_SHARE.items():
            name = key(region, quantity, cell)
            below = x[key(region, quantity, cell - 1)] if cell > 0 else inlet
            gain[name] = share / length * u["gas"] * (below - x[name])
        for inner, outer in pairwise(key(region, quantity, cell) for region in GAS_SHARE):
            crossing = exchange * (x[inner] - x[outer])
            gain[inner] = gain[inner] - crossing
            gain[outer] = gain[outer] + crossing
    return gain


def sorbent_transport(cells: int, cell: int, x: Terms, u: Terms) -> dict[str, Term]:
    """Likewise for the sorbent, which rises in the wakes and sinks, with the feed, around them."""
    length = HEIGHT / cells
    gain = {}
    for quantity, fresh in FRESH_SORBENT.items():
        wake, emulsion = key("cloud", quantity, cell), key("emulsion", quantity, cell)
        below = x[key("cloud", quantity, cell - 1)] if cell > 0 else x[emulsion]
        if cell < cells - 1:
            above = x[key("emulsion", quantity, cell + 1)]
            sinking = (WAKE_FLOW + u["sorbent"]) * (above - x[emulsion])
        else:
            sinking = WAKE_FLOW * (x[wake] - x[emulsion]) + u["sorbent"] * (fresh - x[emulsion])
        crossing = WAKE_EXCHANGE * (x[wake] - x[emulsion])
        gain[wake] = WAKE_FLOW * (below - x[wake]) / length - crossing
        gain[emulsion] = sinking / length + crossing
    return gain


def contact(region: str, cell: int, x: Terms, u: Terms, define: Define) -> Terms:
    """What adsorption and heat transfer add to each quantity of a region, per volume of bed."""
    here = {quantity: x[key(region, quantity, cell)] for quantity in FLUE_GAS | FRESH_SORBENT}
    formed = {
        species: define(key(region, f"{species}_formed", cell), SORBENT[region] * rate)
        for species, rate in adsorption(here).items()
    }
    to_gas = GAS_TO_SORBENT * SORBENT[region] * (here["temperature"] - here["gas_temperature"])
    to_tubes = TUBES * (here["temperature"] - u["coolant"]) if region == "emulsion" else 0
    released = sum(heat * formed[species] for species, heat in HEAT_OF_ADSORPTION.items())
    return {
        "co2": -formed["carbamate"] - formed["bicarbonate"],
        "h2o": -formed["water"],
        "gas_temperature": to_gas / GAS_HEAT_CAPACITY,
        "water": formed["water"] - formed["bicarbonate"],
        "carbamate": formed["carbamate"],
        "bicarbonate": formed["bicarbonate"],
        "temperature": (released - to_gas - to_tubes) / SORBENT_HEAT_CAPACITY,
    }


def cell_states(cell: int) -> list[tuple[str, float, float]]:
    """The name, holdup and feed value of each state of a cell."""
    return [
        (key(region, quantity, cell), holdup, value)
        for holdups, feed in ((GAS_VOLUME, FLUE_GAS), (SORBENT, FRESH_SORBENT))
        for region, holdup in holdups.items()
        for quantity, value in feed.items()
    ]


def dynamics(cells: int, x: Terms, u: Terms, define: Define) -> Terms:
    rates = {}
    for cell in range(cells):
        gain = gas_transport(cells, cell, x, u, define) | sorbent_transport(cells, cell, x, u)
        for region in SORBENT:
            for quantity, source in contact(region, cell, x, u, define).items():
                name = key(region, quantity, cell)
                gain[name] = gain[name] + source
        rates.update({name: gain[name] / holdup for name, holdup, _ in cell_states(cell)})
    return rates


def capture(cells: int, x: Terms) -> Term:
    leaving = sum(share * x[key(region, "co2", cells - 1)] for region, share in GAS_SHARE.items())
    return 1 - leaving / FLUE_GAS["co2"]


def build(size: int, elements: int) -> pyo.ConcreteModel:
    bed = partial(dynamics, size)
    fresh = {name: value for cell in range(size) for name, _, value in cell_states(cell)}
    nominal = starts(CONTROLS)
    band = min(STATES_PER_CELL, len(fresh) - 1)
    # The path to the steady state need not be accurate for its end to be.
    steady = simulate(bed, fresh, nominal, 1e5, tolerance=1e-2, band=band)
    # The balances keep the states positive; bounds would only add barrier terms.
    states = {name: Variable(value) for name, value in steady.items()}
    m = collocate(bed, states, CONTROLS, elements=elements, step=STEP)
    m.cost = tracking_objective(
        m,
        lambda x: 20 * (capture(size, x) - SET_POINT) ** 2,
        CONTROLS,
        lambda u: sum(w * (u[name] - nominal[name]) ** 2 for name, w in CONTROL_WEIGHTS.items()),
    )
    return m


def panels(m: pyo.ConcreteModel) -> list[Panel]:
    cells = len(m.states) // STATES_PER_CELL
    captured = trajectory(m, partial(capture, cells))
    heights = [(cell + 0.5) * HEIGHT / cells for cell in range(cells)]
    end = m.elements.last(), m.points.last()
    profiles = {
        region: (heights, [m.s_point[*end, key(region, "co2", c)].value for c in range(cells)])
        for region in GAS_SHARE
    }
    set_point = {"set point": level(SET_POINT, captured)}
    return [
        Panel("time (s)", "share of CO2 captured", {"bed": captured}, references=set_point),
        Panel("time (s)", "sorbent feed (kg/m²s)", steps={"": control_profile(m, "sorbent")}),
        Panel("height (m)", "CO2 at the end (mol/m³)", profiles),
    ]


STUDY = Study(
    "NMPC of a bubbling-bed adsorber (stand-in data)",
    {
        "size": Parameter("cells in height; 100 gives about 16,000 variables an element", 10),
        "elements": Parameter("finite elements; the thesis has 5, 10 and 16", 5),
    },
    build,
    panels,
)
