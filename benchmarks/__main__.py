import sys

from benchmarks import (
    barriers,
    dynamics,
    engines,
    faults,
    flaws,
    growth,
    planning,
    policies,
    releases,
    scale,
    watching,
)
from federates.native import loader
from federates.shop.running.replication import ENGINE

ALL = [
    *(engines.line20, engines.topologies, engines.hybrid, engines.threads, engines.scaling),
    *(growth.growth, barriers.barriers, scale.soak, scale.memory, scale.startup, planning.mrp),
    *(releases.last_release, releases.same_plans, releases.large_plants),
    *(dynamics.dynamics, policies.policies, policies.demo, faults.kills),
    *(watching.watching, watching.checking, flaws.flaws),
]

named = {each.__name__: each for each in ALL}
if unknown := set(sys.argv[1:]) - set(named):
    sys.exit(f"There is no benchmark {unknown.pop()}. Choose from: {', '.join(named)}.")
loader.load(ENGINE)
for name in sys.argv[1:] or named:
    named[name]()
