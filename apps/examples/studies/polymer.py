"""A grade transition of an ethylene-propylene copolymer in a fluidized bed (thesis 5.7.4).

The data are plausible stand-ins: the thesis gives none, and the results describe no real plant.
The structure and size are the thesis's, with constants in place of its fluidization correlations.
The 27 states are six gases and a temperature in both the bubbles and the emulsion, the bed's
height, the cocatalyst, three kinds of chainless site, three moments each of the live and of all
chains, and the two monomers bound in the polymer.

The bed starts at the steady state of one grade and moves to that of a grade with longer chains and
more propylene. Units: h, m, K, MJ; kmol/m3 for gases, and mol/m3 of polymer for solids. Chain
length counts thousands of monomers, which keeps the moments alike in size.
"""

import pyomo.environ as pyo

from .collocation import (
    Define,
    Point,
    Term,
    Terms,
    Variable,
    collocate,
    simulate,
    starts,
    tracking_objective,
    trajectory,
)
from .plotting import Panel, level
from .study import Parameter, Study

HORIZON = 6.0
GASES = ("hydrogen", "ethylene", "propylene", "ethane", "propane", "nitrogen")
FIXED_INLET = {"ethylene": 0.3, "ethane": 0.03, "propane": 0.02, "nitrogen": 0.2}
SITES = ("potential", "vacant", "dead")
MOMENTS = ("live0", "live1", "live2", "bulk0", "bulk1", "bulk2")
MOLAR_MASS = {"ethylene": 28.05, "propylene": 42.08}
SOLIDS = ("cocatalyst", *SITES, *MOMENTS, *(f"bound_{name}" for name in MOLAR_MASS))
MONOMER = 1e-3  # The length of one monomer.

# Rate constants at 353 K.
INITIATION = {"ethylene": 600.0, "propylene": 200.0}
PROPAGATION = {"ethylene": 36.0, "propylene": 12.0}
TRANSFER = {"ethylene": 8.0, "propylene": 10.0, "hydrogen": 150.0}
ACTIVATION = {"hydrogen": 10.0, "cocatalyst": 0.5}
SPONTANEOUS_TRANSFER = 1.0
DEACTIVATION = 0.1
ACTIVATION_TEMPERATURE = 1500.0

# Shares of the bed's volume, and superficial velocities.
GAS_VOLUME = {"bubble": 0.25, "emulsion": 0.375}
SOLID_VOLUME = 0.375
VELOCITY = {"bubble": 2400.0, "emulsion": 500.0}
MASS_EXCHANGE = 900.0  # 1/h
HEAT_EXCHANGE = 100.0  # MJ/(m3 h K)
GAS_HEAT_CAPACITY = 0.045  # MJ/(kmol K)
POLYMER_HEAT_CAPACITY = 2.0  # MJ/(m3 K)
HEAT_OF_POLYMERIZATION = 100.0  # MJ/kmol
DENSITY = 900.0
COCATALYST_RATIO = 5.0

# The inlet gas, the feed of sites per cross-section, and the share of the bed withdrawn an hour.
CONTROLS = {
    "hydrogen": Variable(0.06, 0.005, 0.1),
    "propylene": Variable(0.05, 0.01, 0.25),
    "inlet_temperature": Variable(315.0, 295.0, 335.0),
    "catalyst": Variable(4.0, 1.0, 8.0),
    "withdrawal": Variable(0.3, 0.1, 0.6),
}
NEW_GRADE = starts(CONTROLS) | {"hydrogen": 0.03, "propylene": 0.12}


def kinetics(x: Terms, define: Define) -> tuple[Terms, Terms]:
    """The rates at which solids form and gases are consumed, per volume of polymer."""
    warmth = 1 / 353 - 1 / x["emulsion_temperature"]
    speed = define("arrhenius", pyo.exp(ACTIVATION_TEMPERATURE * warmth))
    hydrogen = x["emulsion_hydrogen"]

    def with_monomers(constants: Point) -> Term:
        return speed * sum(constants[name] * x[f"emulsion_{name}"] for name in MOLAR_MASS)

    started = define("initiation", with_monomers(INITIATION) * x["vacant"])
    grow = define("propagation", with_monomers(PROPAGATION))
    restart = define("monomer_transfer", with_monomers(TRANSFER))
    release = define("release", speed * (TRANSFER["hydrogen"] * hydrogen + SPONTANEOUS_TRANSFER))
    by_hydrogen = speed * ACTIVATION["hydrogen"] * hydrogen * x["potential"]
    by_cocatalyst = speed * ACTIVATION["cocatalyst"] * x["cocatalyst"] * x["potential"]
    new_chains = started + restart * x["live0"]

    formed = {
        "cocatalyst": -by_cocatalyst,
        "potential": -by_hydrogen - by_cocatalyst,
        "vacant": by_hydrogen
        + by_cocatalyst
        + release * x["live0"]
        - started
        - DEACTIVATION * x["vacant"],
        "dead": DEACTIVATION * (x["vacant"] + x["live0"]),
    }
    lengthening = (0, grow * x["live0"], grow * (2 * x["live1"] + MONOMER * x["live0"]))
    for k, gain in enumerate(lengthening):
        formed[f"bulk{k}"] = MONOMER**k * new_chains + gain
        formed[f"live{k}"] = formed[f"bulk{k}"] - (restart + release + DEACTIVATION) * x[f"live{k}"]

    consumed = {
        "hydrogen": 1e-3 * (by_hydrogen + speed * TRANSFER["hydrogen"] * hydrogen * x["live0"])
    }
    for name in MOLAR_MASS:
        first_units = MONOMER * (INITIATION[name] * x["vacant"] + TRANSFER[name] * x["live0"])
        uptake = speed * x[f"emulsion_{name}"] * (PROPAGATION[name] * x["live0"] + first_units)
        consumed[name] = formed[f"bound_{name}"] = define(f"uptake_{name}", uptake)
    return formed, consumed


def dynamics(x: Terms, u: Terms, define: Define) -> Terms:
    formed, consumed = kinetics(x, define)
    height = x["height"]
    growth = define("growth", sum(mass * consumed[n] for n, mass in MOLAR_MASS.items()) / DENSITY)
    expansion = growth - u["withdrawal"]
    rates = {"height": expansion * height}

    # Withdrawal takes solids and volume alike, so only new polymer dilutes them.
    fed = {"potential": u["catalyst"], "cocatalyst": COCATALYST_RATIO * u["catalyst"]}
    for name in SOLIDS:
        rates[name] = fed.get(name, 0) / height + formed[name] - growth * x[name]

    inlet = {**FIXED_INLET, "hydrogen": u["hydrogen"], "propylene": u["propylene"]}
    inlet_heat_capacity = GAS_HEAT_CAPACITY * sum(inlet.values())
    for phase, other in (("bubble", "emulsion"), ("emulsion", "bubble")):
        solid = SOLID_VOLUME if phase == "emulsion" else 0
        flushing = VELOCITY[phase] / height
        for name in GASES:
            here = x[f"{phase}_{name}"]
            gain = flushing * (inlet[name] - here) + MASS_EXCHANGE * (x[f"{other}_{name}"] - here)
            gain -= solid * consumed.get(name, 0)
            rates[f"{phase}_{name}"] = gain / GAS_VOLUME[phase] - expansion * here
        temperature = x[f"{phase}_temperature"]
        heat = (
            flushing * inlet_heat_capacity * (u["inlet_temperature"] - temperature)
            + HEAT_EXCHANGE * (x[f"{other}_temperature"] - temperature)
            + solid * HEAT_OF_POLYMERIZATION * sum(consumed[name] for name in MOLAR_MASS)
        )
        gas = GAS_VOLUME[phase] * sum(x[f"{phase}_{name}"] for name in GASES)
        capacity = GAS_HEAT_CAPACITY * gas + solid * POLYMER_HEAT_CAPACITY
        rates[f"{phase}_temperature"] = heat / capacity
    return rates


def steady_state(inputs: Point) -> Point:
    start = {f"{phase}_{name}": 0.1 for phase in GAS_VOLUME for name in GASES}
    start |= {f"{phase}_temperature": 350.0 for phase in GAS_VOLUME}
    start |= dict.fromkeys(SOLIDS, 0.1) | {"height": 10.0}
    return simulate(dynamics, start, inputs, 200.0)


def chain_length(x: Terms) -> Term:
    """The weight average, in thousands of monomers."""
    return x["bulk2"] / x["bulk1"]


def propylene_content(x: Terms) -> Term:
    return x["bound_propylene"] / x["bulk1"]


def build(size: int) -> pyo.ConcreteModel:
    old, new = steady_state(starts(CONTROLS)), steady_state(NEW_GRADE)

    def off_grade(x: Terms) -> Term:
        return (
            100 * (chain_length(x) / chain_length(new) - 1) ** 2
            + 100 * (propylene_content(x) / propylene_content(new) - 1) ** 2
            + 10 * (x["height"] / new["height"] - 1) ** 2
            + 0.05 * (x["emulsion_temperature"] - new["emulsion_temperature"]) ** 2
        )

    def effort(u: Terms) -> Term:
        return sum((u[name] / value - 1) ** 2 for name, value in NEW_GRADE.items())

    states = {name: Variable(value, 0.0) for name, value in old.items()}
    m = collocate(dynamics, states, CONTROLS, elements=size, step=HORIZON / size)
    m.cost = tracking_objective(m, off_grade, CONTROLS, effort)
    return m


def panels(m: pyo.ConcreteModel) -> list[Panel]:
    new = steady_state(NEW_GRADE)
    result = []
    for label, quality in (
        ("chain length (1000 units)", chain_length),
        ("propylene in the polymer", propylene_content),
    ):
        curve = trajectory(m, quality)
        target = {"new grade": level(quality(new), curve)}
        result.append(Panel("time (h)", label, {"bed": curve}, references=target))
    gases = {name: trajectory(m, f"emulsion_{name}") for name in ("hydrogen", "propylene")}
    return [*result, Panel("time (h)", "emulsion gas (kmol/m³)", gases)]


STUDY = Study(
    "Polymer grade transition (stand-in data)",
    {"size": Parameter("finite elements", 80)},
    build,
    panels,
)
