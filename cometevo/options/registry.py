"""All commands that write a table, in the order in which the help lists them."""

from cometevo.options import (
    averaging,
    catalogues,
    comparison,
    long_period,
    perturbations,
    propagation,
)

COMMANDS = {
    command.name: command
    for family in (propagation, averaging, perturbations, comparison, long_period, catalogues)
    for command in family.COMMANDS
}
