"""A short way to play a plan, for the tests."""

from sim.simulator import Plan, Start, play


def simulate(system, policy, flows, decision_months=(), **start):
    return play(Plan(system, policy, decision_months), Start(**start), flows)
