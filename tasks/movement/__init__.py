"""The bridge from one valuation to another. Start at `steps`, which has its steps in their published order.

A projected block's bridge has two halves. `policy_projection` makes every projection that it needs, and gives a
`PolicyMovement`. `bridge` then takes a position through the steps, and values it after each line.
"""
