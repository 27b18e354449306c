"""From a kernel to LLVM IR that needs neither numba nor Python to run."""

import operator
from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from itertools import count
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global

import shepgrid.core.jit.lanes as lanes
from shepgrid.core.jit.front_end import FrontEnd
from shepgrid.core.jit.marks import HELPERS, scratch
from shepgrid.core.jit.native import ENTRY, stands_alone, target_machine

_FLAGS = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False, "pipeline_class": FrontEnd}
_MOST_PASSES = 3  # one may learn too late that a helper cannot fail, and leave its caller's handler in
_WORD = ir.IntType(64)
_registered: set[Callable[..., Any]] = set()


def lower(function: Callable[..., None], signature: Any) -> str:
    """A module whose one public function takes the address of the words that describe the kernel's arguments."""
    for helper in HELPERS.keys() - _registered:
        _register(helper, HELPERS[helper])
    _register(function, True)
    argument_types = _type_of(signature)

    def unpack(_: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            start = builder.bitcast(arguments[0], _WORD.as_pointer())
            words = (builder.load(builder.gep(start, [_WORD(offset)])) for offset in count())
            return _unpack(context, builder, argument_types, words)

        return argument_types(address), generate

    arguments_at = extending.intrinsic(unpack)
    users_setting, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, False
    try:
        compile_entry = numba.cfunc(types.void(types.voidptr), forceinline=True, **_FLAGS)
        entry = compile_entry(lambda address: function(*arguments_at(address)))
    finally:
        numba.config.DISABLE_JIT = users_setting
    return _standalone(entry.inspect_llvm(), entry.native_name)


def _register(function: Callable[..., Any], inline: bool) -> None:
    if function not in _registered:
        extending.register_jitable(forceinline=inline, no_cfunc_wrapper=True, **_FLAGS)(function)
        _registered.add(function)


def _standalone(text: str, entry_name: str) -> str:
    """Optimise the whole at once, which also drops the calls into Python for errors that cannot happen."""
    module = llvm.parse_assembly(text)
    for item in [*module.functions, *module.global_variables]:
        if item.name == entry_name:
            item.name = ENTRY
        elif not item.is_declaration:
            item.linkage = "internal"
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    tuning.slp_vectorization = True  # joins the copying of a block's row into one instruction
    tuning.loop_vectorization = False  # the lanes are the vectors, and our other loops are too short to gain
    for _ in range(_MOST_PASSES):
        builder = llvm.create_pass_builder(target_machine(), tuning)
        builder.getModulePassManager().run(module, builder)
        if stands_alone(text := str(module)):
            break
    return text


def _type_of(signature: Any) -> Any:
    kind, *details = signature
    if kind is np.ndarray:
        return types.Array(numba.from_dtype(details[0]), details[1], "C")
    if issubclass(kind, tuple):
        return types.BaseTuple.from_types([_type_of(item) for item in details], None if kind is tuple else kind)
    return types.float64 if kind is float else types.int64


def _unpack(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    if isinstance(kind, types.Array):
        data = builder.inttoptr(next(words), context.get_data_type(kind.dtype).as_pointer())
        return _array(context, builder, kind, data, [next(words) for _ in range(kind.ndim)])
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [_unpack(context, builder, item, words) for item in kind])
    return builder.bitcast(next(words), context.get_value_type(kind))


def _array(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any]) -> Any:
    strides = [_WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for side in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], side))
    array = context.make_array(kind)(context, builder)
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()


def _define(function: Any, result: Callable[..., Any], generate: Callable[..., Any], *matches: tuple[Any, ...]) -> None:
    """Teach numba a function. `result` maps argument types to the result's type, or to None if they do not suit."""

    class Template(AbstractTemplate):  # type: ignore[misc]
        def generic(self, arguments: Any, _: Any) -> Any:
            kind = result(*arguments)
            return None if kind is None else kind(*arguments)

    infer_global(function)(Template)
    for match in matches:
        extending.lower_builtin(function, *match)(generate)


def _on_stack(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    shape, kind = cgutils.unpack_tuple(builder, arguments[0]), signature.return_type
    memory = builder.alloca(context.get_data_type(kind.dtype), size=reduce(builder.mul, shape))
    memory.align = 64
    return _array(context, builder, kind, memory, shape)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, number: Any, element: Any) -> None:
        super().__init__(f"lanes of {number}")
        self.number, self.vector = number, ir.VectorType(element, lanes.LANES)


_DOUBLES, _SINGLES = _LanesType(types.float64, ir.DoubleType()), _LanesType(types.float32, ir.FloatType())
extending.register_model(_LanesType)(lambda manager, kind: extending.models.PrimitiveModel(manager, kind, kind.vector))


def _precision(kinds: Sequence[Any]) -> Any:
    """That of the lanes and rows among some operands, or None if they differ."""
    numbers = {kind.number for kind in kinds if isinstance(kind, _LanesType)}
    numbers |= {kind.dtype for kind in kinds if isinstance(kind, types.Array)}
    return next((each for each in (_DOUBLES, _SINGLES) if numbers <= {each.number}), None)


def _operand(context: Any, builder: Any, precision: Any, kind: Any, value: Any) -> Any:
    """Lanes as they are, a number in every lane, or the address of a row."""
    if kind == precision:
        return value
    vector = precision.vector
    if isinstance(kind, types.Array):
        return builder.bitcast(context.make_array(kind)(context, builder, value).data, vector.as_pointer())
    first = builder.insert_element(vector(None), context.cast(builder, value, kind, precision.number), _WORD(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), lanes.LANES)(None))


def _define_on_lanes(function: Any, build: Callable[..., Any], result: Any = None) -> None:
    """`build` takes an IR builder and the operands. Operators are claimed only where an operand is lanes."""
    is_ours = getattr(function, "__module__", None) == lanes.__name__

    def typed(*kinds: Any) -> Any:
        rows_suit = all(kind.layout == "C" for kind in kinds if isinstance(kind, types.Array))
        is_claimed = rows_suit and (is_ours or _DOUBLES in kinds or _SINGLES in kinds)
        precision = _precision(kinds) if is_claimed else None
        return precision if result is None or precision is None else result

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operand = partial(_operand, context, builder, _precision(signature.args))
        built = build(builder, *map(operand, signature.args, arguments))
        return context.get_dummy_value() if result == types.none else built

    operands = [(_LanesType,), (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)]
    _define(function, typed, generate, *([(types.VarArg(types.Any),)] if is_ours else operands))


def _format(a: Any) -> Any:
    return np.finfo(np.float32 if a.type == _SINGLES.vector else np.float64)


def _call(builder: Any, name: str, *operands: Any, result: Any = None, flags: tuple[str, ...] = ()) -> Any:
    kind = ir.FunctionType(result or operands[-1].type, [operand.type for operand in operands])
    name = f"llvm.{name}.v{lanes.LANES}f{_format(operands[-1]).bits}"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), operands, fastmath=flags)


def _reduce(name: str, flag: str, *start: float) -> Callable[..., Any]:
    """Of double precision only."""
    element = _DOUBLES.vector.element
    first = list(map(element, start))
    return lambda builder, a: _call(builder, f"vector.reduce.{name}", *first, a, result=element, flags=(flag,))


def _if_less(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


def _fields(a: Any) -> tuple[Any, Any, Any]:
    """The length of the mantissa as integer lanes, the float whose last bit is worth 1, and that plus the bias."""
    form = _format(a)
    length, whole = ir.VectorType(ir.IntType(form.bits), lanes.LANES)([form.nmant] * lanes.LANES), 2.0**form.nmant
    return length, a.type([whole] * lanes.LANES), a.type([whole + form.maxexp - 1] * lanes.LANES)


def _exponent_of(builder: Any, a: Any) -> Any:
    """AVX2 cannot convert 64-bit integers, so the exponent's bits are made the last of a float, as in `_two_to`."""
    length, whole, bias = _fields(a)
    biased = builder.lshr(builder.bitcast(a, length.type), length)
    return builder.fsub(builder.bitcast(builder.or_(biased, builder.bitcast(whole, length.type)), a.type), bias)


def _two_to(builder: Any, a: Any) -> Any:
    length, _, bias = _fields(a)
    return builder.bitcast(builder.shl(builder.bitcast(builder.fadd(a, bias), length.type), length), a.type)


_define(scratch, lambda shape, dtype: types.Array(dtype.dtype, len(shape), "C"), _on_stack, (types.Any, types.Any))
for _plain, _in_place, _build in (
    (operator.add, operator.iadd, ir.IRBuilder.fadd),
    (operator.sub, operator.isub, ir.IRBuilder.fsub),
    (operator.mul, operator.imul, ir.IRBuilder.fmul),
    (operator.truediv, operator.itruediv, ir.IRBuilder.fdiv),
):
    _define_on_lanes(_plain, _build)
    _define_on_lanes(_in_place, _build)
_define_on_lanes(operator.neg, ir.IRBuilder.fneg)
_define_on_lanes(abs, lambda builder, a: _call(builder, "fabs", a))
_define_on_lanes(lanes.spread, lambda _, a: a)
_define_on_lanes(lanes.load, lambda builder, row: builder.load(row, align=4))
_define_on_lanes(lanes.store, lambda builder, row, a: builder.store(a, row, align=4), types.none)
_define_on_lanes(lanes.in_single, lambda builder, a: builder.fptrunc(a, _SINGLES.vector), _SINGLES)
_define_on_lanes(lanes.in_double, lambda builder, a: builder.fpext(a, _DOUBLES.vector), _DOUBLES)
_define_on_lanes(lanes.sqrt, lambda builder, a: _call(builder, "sqrt", a))
_define_on_lanes(lanes.exponent_of, _exponent_of)
_define_on_lanes(lanes.two_to, _two_to)
_define_on_lanes(lanes.if_less, _if_less)
_define_on_lanes(lanes.larger, lambda builder, a, b: _if_less(builder, b, a, a, b))
_define_on_lanes(lanes.smaller, lambda builder, a, b: _if_less(builder, a, b, a, b))
_define_on_lanes(lanes.least, _reduce("fmin", "nnan"), types.float64)
_define_on_lanes(lanes.total, _reduce("fadd", "reassoc", 0.0), types.float64)
