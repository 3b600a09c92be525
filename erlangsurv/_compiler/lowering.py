"""Array access in a `step`, as a few instructions.

Numba builds each array anew on the stack to read one element, and tests every index for a negative value. Those
instructions were most of what LLVM had to optimise. So in a step, only a constant index may count from the end.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, lowering
from numba.core.compiler_machinery import register_pass
from numba.core.ir import Const, Expr, Global
from numba.core.typed_passes import NativeLowering


def element_address(context: Any, builder: Any, kinds: tuple[Any, ...], values: list[Any]) -> Any:
    """The first two `values` are a C-ordered array and an index for each of its axes."""
    (kind, index_kind), (array, index) = kinds[:2], values[:2]
    several, fields = isinstance(index_kind, types.BaseTuple), context.data_model_manager[kind]
    if kind.layout != "C" or kind.ndim != (len(index_kind) if several else 1):
        raise TypeError(f"{index_kind} is not an element's index in a C-ordered {kind}.")
    offset = None
    for axis, part_kind in enumerate(index_kind if several else [index_kind]):
        part = context.cast(builder, builder.extract_value(index, axis) if several else index, part_kind, types.intp)
        if axis:
            length = builder.extract_value(array, [fields.get_field_position("shape"), axis])
            part = builder.add(builder.mul(offset, length, flags=["nsw"]), part, flags=["nsw"])
        offset = part
    return builder.gep(builder.extract_value(array, fields.get_field_position("data")), [offset], inbounds=True)


def _is_element(kind: Any, index_kind: Any) -> bool:
    several = isinstance(index_kind, types.BaseTuple)
    parts = list(index_kind) if several else [index_kind]
    numbers = isinstance(kind, types.Array) and kind.layout == "C" and isinstance(kind.dtype, types.Number)
    return numbers and len(parts) == kind.ndim and all(isinstance(part, types.Integer) for part in parts)


class _Lower(lowering.Lower):
    def _may_be_negative(self, index: Any) -> bool:
        """Whether the source gives the index, or a part of it, a negative constant."""
        for made in self.func_ir._definitions[index.name]:
            if isinstance(made, Const | Global) and np.min(made.value) < 0:
                return True
            if isinstance(made, Expr) and made.op == "build_tuple" and any(map(self._may_be_negative, made.items)):
                return True
        return False

    def _address(self, array: Any, index: Any) -> Any:
        kinds = self.typeof(array.name), self.typeof(index.name)
        if not _is_element(*kinds) or self._may_be_negative(index):
            return None
        return element_address(self.context, self.builder, kinds, [self.loadvar(array.name), self.loadvar(index.name)])

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        if (address := self._address(value, index)) is None:
            return super().lower_getitem(resty, expr, value, index, signature)
        return self.context.cast(self.builder, self.builder.load(address), self.typeof(value.name).dtype, resty)

    def lower_setitem(self, target_var: Any, index_var: Any, value_var: Any, signature: Any) -> Any:
        if (address := self._address(target_var, index_var)) is None:
            return super().lower_setitem(target_var, index_var, value_var, signature)
        self.builder.store(self._cast_var(value_var, self.typeof(target_var.name).dtype), address)
        return None

    def lower_expr(self, resty: Any, expr: Any) -> Any:
        """An array within a record is a constant, but for its address."""
        owner = self.typeof(expr.value.name) if expr.op == "getattr" else None
        if not (isinstance(owner, types.Record) and isinstance(resty, types.NestedArray)):
            return super().lower_expr(resty, expr)
        kind, fields = self.context.get_value_type(resty), self.context.data_model_manager[resty]
        known = {"nitems": resty.nitems, "itemsize": resty.strides[-1], "shape": resty.shape, "strides": resty.strides}
        parts = [ir.Constant(part, None) for part in kind.elements]
        for name, value in known.items():
            at = fields.get_field_position(name)
            parts[at] = ir.Constant(kind.elements[at], value)
        record, element = self.loadvar(expr.value.name), self.context.get_data_type(resty.dtype)
        data = cgutils.get_record_member(self.builder, record, owner.offset(expr.attr), element)
        return self.builder.insert_value(ir.Constant(kind, parts), data, fields.get_field_position("data"))


@register_pass(mutates_CFG=True, analysis_only=False)
class LeanLowering(NativeLowering):
    _name = "erlangsurv_lean_lowering"

    @property
    def lowering_class(self) -> Any:
        return _Lower
