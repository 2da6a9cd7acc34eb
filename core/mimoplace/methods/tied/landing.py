"""The kernel that tests where several elements could land together."""

from mimoplace.arrays import Floats, Ints
from mimoplace.board.spacing import TOUCH
from mimoplace.board.structure import Needs, Survey, shortfall
from mimoplace.compiled.jit import kernel
from mimoplace.methods.free.constraints import Constraints, can_land, step_into_own_room
from mimoplace.methods.free.state import State

_MOST_SURVEYS = 300  # of clear places; beyond them, another mode is the better bet
_TEST_NS, _CHANNEL_NS = 4, 25  # for each pair of elements, and for each channel of a survey


@kernel
def first_landing(
    constraints: Constraints,
    state: State,
    needs: Needs,
    survey: Survey,
    xy: Floats,
    members: Ints,
    places: Floats,
    squeeze: float,
) -> tuple[int, int]:
    """The first of `places` (n, members, 2) that is clear and leaves the least `shortfall`, and that.

    It is -1 if none is clear. `xy` (elements, 2) is used up. With no members, `survey` is that of `xy`.
    """
    best, least, surveys = -1, 1 << 62, 0
    for place in range(len(places)):
        for member in range(len(members)):
            xy[members[member], 0], xy[members[member], 1] = (
                places[place, member, 0],
                places[place, member, 1],
            )
        for element in members:
            state.scalars[0].work += _TEST_NS * len(xy)
            if not can_land(constraints, xy, element, xy[element, 0], xy[element, 1], squeeze):
                break
            side = int(element >= constraints.ends[1])
            if constraints.edge_ends[side + 1] > constraints.edge_ends[side]:
                dx, dy = step_into_own_room(constraints, state, xy, element)
                if abs(dx) + abs(dy) > TOUCH / 50:
                    break
        else:
            lacking = shortfall(needs, xy, survey) if needs.row or needs.overlaps or needs.linked else 0
            state.scalars[0].work += _CHANNEL_NS * len(survey.order)
            surveys += 1
            if lacking < least:
                best, least = place, lacking
            if least == 0 or surveys == _MOST_SURVEYS:
                break
    return best, least
