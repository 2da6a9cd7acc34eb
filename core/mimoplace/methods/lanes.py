"""Eight float32 values in one SIMD register, for numba kernels.

numba's own vectoriser cannot keep several accumulators in registers or turn a comparison into a bit mask,
and the kernels depend on both. These are generic LLVM vectors, so they compile for any processor.
"""

import hashlib
import operator
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike, NDArray

from mimoplace.board import ports, spacing
from mimoplace.methods.kernel_cache import cached
from mimoplace.version import __version__

F = TypeVar("F", bound=Callable[..., Any])
Lanes: TypeAlias = Any  # exists only inside compiled code

WIDTH = 8
_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_INT = ir.IntType(32)
_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy", "_nrt": False}
_BITS = ir.IntType(32 * WIDTH)


def aligned(shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> NDArray[Any]:
    """Zeros that start on a cache line, so that no load of eight straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, dtype=np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


def variable(value: int) -> int:
    """A constant for kernels. Given a plain one, numba would compile a routine anew for that value."""
    return cast(int, np.int64(value))


def kernel(function: F) -> F:
    """Compiles an entry point: cached on disk, free of the GIL, and unable to allocate."""
    # numba checks a cached kernel against its own file only, and would miss a change to what it calls.
    # The cache file is named after the function, so the name carries a digest of all that it can call.
    folders = Path(function.__code__.co_filename).parent, Path(__file__).parent
    beside = [path.read_bytes() for folder in folders for path in sorted(folder.glob("*.py"))]
    sources = [Path(each).read_bytes() for each in (__file__, ports.__file__, spacing.__file__)]
    sources += [source for source in beside if __name__.encode() in source]
    digest = hashlib.sha256(b"".join(sources) + __version__.encode())
    function.__qualname__ += f"_{digest.hexdigest()[:12]}"
    return cast(F, cached(njit(nogil=True, error_model="numpy", _nrt=False)(function)))


def routine(function: F) -> F:
    """Compiles a function that only kernels call."""
    return cast(F, njit(**_INNER)(function))


def vectorised(function: F) -> F:
    """A `routine` of plain loops over finite numbers, whose sums numba may reorder to run them in SIMD."""
    return cast(F, njit(fastmath=True, **_INNER)(function))


def inlined(function: F) -> F:
    """A `routine` that is copied into its callers, for the innermost loops."""
    return cast(F, njit(forceinline=True, **_INNER)(function))


@njit(**_INNER | {"_nrt": True})  # type: ignore[untyped-decorator]
def multiply(a: NDArray[Any], b: NDArray[Any], out: NDArray[Any]) -> None:
    """The matrix product, by SciPy's BLAS. It allocates nothing, but numba cannot tell."""
    np.dot(a, b, out)


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = LanesType()
register_model(LanesType)(lambda manager, lanes: models.PrimitiveModel(manager, lanes, _FLOATS))


def _define(result: Any, arguments: list[Any], emit: Callable[..., Any]) -> Callable[..., Any]:
    """A function for kernels that compiles to `emit(builder, *values)`. None stands for any array."""

    def signature(*given: Any) -> Any:
        return result(*(wanted or actual for wanted, actual in zip(arguments, given, strict=True)))

    def lower(context: Any, builder: Any, called: Any, values: Any) -> Any:
        unpacked = [
            context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
            for kind, value in zip(called.args, values, strict=True)
        ]
        return emit(builder, *unpacked) or context.get_dummy_value()

    typers = (
        lambda context, a: (signature(a), lower),
        lambda context, a, b: (signature(a, b), lower),
        lambda context, a, b, c: (signature(a, b, c), lower),
    )
    return cast(Callable[..., Any], intrinsic(typers[len(arguments) - 1]))


def _llvm(builder: Any, name: str, result: Any, *values: Any) -> Any:
    prototype = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), values)


def _address(builder: Any, data: Any, offset: Any) -> Any:
    return builder.bitcast(builder.gep(data, [offset]), _FLOATS.as_pointer())


def _store(builder: Any, data: Any, offset: Any, lanes: Any) -> None:
    builder.store(lanes, _address(builder, data, offset), align=4)


def _prefetch(builder: Any, data: Any, offset: Any) -> None:
    address = builder.bitcast(builder.gep(data, [offset]), cgutils.voidptr_t)
    _llvm(builder, "llvm.prefetch.p0", ir.VoidType(), address, _INT(0), _INT(3), _INT(1))


def _shuffle(builder: Any, lanes: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(lanes, lanes, ir.Constant(ir.VectorType(_INT, WIDTH), order))


def _splat(builder: Any, value: Any) -> Any:
    return _shuffle(builder, builder.insert_element(_FLOATS(ir.Undefined), value, _INT(0)), [0] * WIDTH)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _fold(builder: Any, lanes: Any, combine: Callable[[Any, Any], Any]) -> Any:
    for distance in (4, 2, 1):
        lanes = combine(lanes, _shuffle(builder, lanes, [lane ^ distance for lane in range(WIDTH)]))
    return builder.extract_element(lanes, _INT(0))


def _below(builder: Any, a: Any, b: Any) -> Any:
    return builder.zext(builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(WIDTH)), ir.IntType(64))


def _common_bits(builder: Any, a: Any, b: Any) -> Any:
    words = ir.VectorType(_INT, WIDTH)
    return builder.bitcast(builder.and_(builder.bitcast(a, words), builder.bitcast(b, words)), _FLOATS)


load = _define(_LANES, [None, types.intp], lambda b, data, at: b.load(_address(b, data, at), align=4))
"""load(array, offset): eight values of a contiguous 32-bit array, from a flat offset. Not bounds-checked."""
store = _define(types.none, [None, types.intp, _LANES], _store)
"""store(array, offset, lanes)"""
spread = _define(_LANES, [None, types.intp], lambda b, data, at: _splat(b, b.load(b.gep(data, [at]))))
"""spread(array, offset): one value of a float32 array, from a flat offset, in every lane."""
prefetch = _define(types.none, [None, types.intp], _prefetch)
"""prefetch(array, offset): starts fetching a cache line that will soon be read."""
splat = _define(_LANES, [types.float32], _splat)
"""splat(x): x in every lane."""
muladd = _define(_LANES, [_LANES] * 3, lambda b, *abc: _llvm(b, "llvm.fmuladd.v8f32", _FLOATS, *abc))
"""muladd(a, b, c): a * b + c."""
root = _define(_LANES, [_LANES], lambda b, a: _llvm(b, "llvm.sqrt.v8f32", _FLOATS, a))
rounded = _define(_LANES, [_LANES], lambda b, a: _llvm(b, "llvm.rint.v8f32", _FLOATS, a))
larger = _define(_LANES, [_LANES] * 2, _larger)
total = _define(types.float32, [_LANES], lambda b, a: _fold(b, a, b.fadd))
largest = _define(types.float32, [_LANES], lambda b, a: _fold(b, a, lambda x, y: _larger(b, x, y)))
below = _define(types.int64, [_LANES] * 2, _below)
"""below(a, b): an integer whose bit i is set where lane i of a is less than that of b."""
step = _define(_LANES, [_LANES] * 2, lambda b, x, y: b.uitofp(b.fcmp_ordered(">", x, y), _FLOATS))
"""step(a, b): 1 where a exceeds b, else 0."""
common_bits = _define(_LANES, [_LANES] * 2, _common_bits)
"""common_bits(a, b): bitwise and, for lanes that hold a set of 256 bits."""
any_bits = _define(types.boolean, [_LANES], lambda b, a: b.icmp_unsigned("!=", b.bitcast(a, _BITS), _BITS(0)))
lowest_bit = _define(types.int64, [types.int64], lambda b, word: b.cttz(word, cgutils.true_bit))
"""lowest_bit(word): position of the lowest set bit of a word that is not zero."""


def _define_operator(symbol: Callable[..., Any], instruction: str) -> None:
    type_callable(symbol)(lambda context: lambda a, b: _LANES if a == b == _LANES else None)
    lower_builtin(symbol, LanesType, LanesType)(
        lambda context, builder, called, values: getattr(builder, instruction)(*values)
    )


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")
