"""The matching of elements to ports, compiled."""

from mimoplace.board import ports
from mimoplace.methods.lanes import routine

open_chips = routine(ports.open_chips)
