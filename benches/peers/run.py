"""Runs one workload on another tool and prints `MEAN SECONDS`.

    python run.py TOOL MODEL NAME=VALUE,... exact|float [SOLVER]

The clock covers building the model and solving it, not starting Python or importing the tool.
"""
import sys
import tempfile
from fractions import Fraction
from pathlib import Path
from time import perf_counter

sys.set_int_max_str_digits(0)


def herman_source(n):
    cells = [f"module cell{i}\n  b{i} : [0..1];\n"
             f"  [round] b{i}=b{(i - 1) % n} -> 1/2 : (b{i}'=0) + 1/2 : (b{i}'=1);\n"
             f"  [round] b{i}!=b{(i - 1) % n} -> (b{i}'=b{(i - 1) % n});\nendmodule\n" for i in range(n)]
    tokens = "+".join(f"(b{i}=b{(i - 1) % n}?1:0)" for i in range(n))
    return f'dtmc\nconst int n;\n{"".join(cells)}rewards true : 1; endrewards\nlabel "yes" = {tokens}=1;\n'


def storm(model, sizes, exact, solver="default"):
    import stormpy

    path, question = Path(__file__).with_name(f"{model}.prism"), 'P=? [F "yes"]'
    if model == "herman":
        source = tempfile.NamedTemporaryFile("w", suffix=".prism")
        print(herman_source(sizes["n"]), file=source, flush=True)
        path, question = source.name, 'R=? [F "yes"]'
    start = perf_counter()
    program = stormpy.parse_prism_program(str(path))
    formulas = stormpy.parse_properties(question, program)
    program, formulas = stormpy.instantiate_constants(program, ",".join(f"{k}={v}" for k, v in sizes.items()), formulas)
    chain = stormpy.build_model[stormpy.Rational if exact else float](program, formulas)
    settings = stormpy.environments.default(chain)
    if solver != "default":
        settings = stormpy.environments.exact() if exact else stormpy.Environment()
        settings.solver().set_linear_equation_solver_type(getattr(stormpy.environments.EquationSolverType, solver))
    result = stormpy.model_checking(chain, formulas[0], only_initial_states=True, environment=settings)
    return result.get_value(chain.initial_states[0]), perf_counter() - start


def icepool(model, sizes, exact):
    import icepool

    def fight(attack, defence):
        wins = sum(a > d for a, d in zip(attack[::-1], defence[::-1]))
        return min(len(attack), len(defence)) - wins, wins

    def one_round(attackers, defenders):
        if not attackers or not defenders:
            return attackers, defenders
        return losses[min(attackers, 3), min(defenders, 2)].map(lambda a, d: (attackers - a, defenders - d))

    start = perf_counter()
    if model == "keep":
        return icepool.d(sizes["sides"]).highest(sizes["n"], sizes["keep"]).mean(), perf_counter() - start
    if model == "dice_sum":
        return (sizes["n"] @ icepool.d6).mean(), perf_counter() - start
    losses = {(a, d): icepool.map(fight, icepool.d6.pool(a).expand(), icepool.d6.pool(d).expand())
              for a in (1, 2, 3) for d in (1, 2)}
    end = icepool.Die([(sizes["armies"],) * 2]).map(one_round, repeat="inf")
    return end.marginals[1].probability(0), perf_counter() - start


def numpy(model, sizes, exact):
    """The forward algorithm, written for this one model."""
    import numpy as np

    start = perf_counter()
    move = sum(np.roll(np.eye(32), k - 2, axis=1) * w / 10 for k, w in enumerate([1, 2, 4, 2, 1]))
    sensor, belief = 0.02 + 0.36 * np.eye(32), np.full(32, 1 / 32)
    for t in range(sizes["steps"]):
        belief = belief @ move * sensor[(t * t // 7 + t // 3) % 32]
        belief /= belief.sum()
    return belief @ np.arange(32), perf_counter() - start


def pyagrum(model, sizes, exact):
    import pyagrum as gum

    n = sizes["n"]
    inherit = [[[(1 - a / 2) * (1 - b / 2), a / 2 + b / 2 - a * b / 2, a * b / 4] for a in range(3)] for b in range(3)]
    start = perf_counter()
    net = gum.BayesNet()

    def node(name, size, parents, table):
        net.add(gum.RangeVariable(name, "", 0, size - 1))
        for parent in parents:
            net.addArc(parent, name)
        net.cpt(name)[:] = table

    for i in range(n):
        node(f"f{i}", 3, [], [0.81, 0.18, 0.01])
    for i in range(n):
        node(f"c{i}", 3, [f"f{i}", f"f{(i + 1) % n}"], inherit)
    for i in range(n):
        node(f"g{i}", 3, [f"c{i}", f"c{(i + 2) % n}"], inherit)
        node(f"ill{i}", 2, [f"g{i}"], [[0.99, 0.01], [0.99, 0.01], [0.1, 0.9]])
    engine = gum.LazyPropagation(net)
    engine.setEvidence({f"ill{i}": int(i % 7 == 0) for i in range(n)})
    engine.addTarget("f0")
    return sum(k * p for k, p in enumerate(engine.posterior("f0").tolist())), perf_counter() - start


if __name__ == "__main__":
    tool, model, sizes, numbers, *solver = sys.argv[1:]
    sizes = {k: int(v) for k, v in (pair.split("=") for pair in sizes.split(","))}
    tools = {"storm": storm, "icepool": icepool, "numpy": numpy, "pyagrum": pyagrum}
    mean, seconds = tools[tool](model, sizes, numbers == "exact", *solver)
    print(float(Fraction(str(mean)) if numbers == "exact" else mean), seconds)
