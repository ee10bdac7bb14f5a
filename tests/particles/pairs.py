"""The pair kernel by itself. As a program, it prints the operations in the compiler's output."""

import json
import re
from collections import Counter

import numba

from tidalmpi.kernels.algebra import outer, vector
from tidalmpi.kernels.vector import total
from tidalmpi.particles.forces import neighbour_forces

SIGNATURE = numba.float32[::1], numba.int64, numba.uint32[::1]
KINDS = {
    "products": r"fn?m(?:add|sub)\d+|mul",
    "sums": "add|sub|min|max",
    "slow": r"div|r?sqrt\d*",
}


@numba.njit([SIGNATURE], error_model="numpy")
def forces_on(gas, leaf, neighbours):
    unused = outer(vector(0.0, 0.0, 0.0), vector(0.0, 0.0, 0.0))
    acceleration, heating, fastest, busiest = neighbour_forces(gas, leaf, neighbours, False, unused)
    return total(acceleration @ acceleration + heating + fastest + busiest)


def operations():
    """Those of the loop over neighbours, by kind, with its widest register and its scalar ones."""
    code = forces_on.inspect_asm(SIGNATURE)
    loops = re.findall(r"(?ms)^(\.LBB\w+):$((?:(?!^\.LBB).)*?)\bj\w+\s+\1$", code)
    loop = max((body for _, body in loops), key=len)
    registers = Counter(re.findall(r"(?:mul|fmadd\d+)ps\s.*%([xyz]mm)\d+$", loop, re.MULTILINE))
    counts = {kind: len(re.findall(rf"\bv?(?:{names})ps\b", loop)) for kind, names in KINDS.items()}
    scalar = len(re.findall(rf"\bv?(?:{'|'.join(KINDS.values())})ss\b", loop))
    return counts | {"register": registers.most_common(1)[0][0], "scalar": scalar}


if __name__ == "__main__":
    print(json.dumps(operations()))
