"""A projected block's bridge, with both of its halves in one call."""

from surplusbridge.tasks.movement.bridge import bridge
from surplusbridge.tasks.movement.policies import PolicyEvents
from surplusbridge.tasks.movement.policy_projection import policy_movement


def bridge_and_events(opening, closing, ledger, steps, files):
    events = PolicyEvents(files, opening, closing, ledger, steps)
    policies = policy_movement(events)
    return bridge(opening.surplus, opening, closing, ledger, steps, is_new=False, policies=policies), events
