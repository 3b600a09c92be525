"""Named tuples of arrays, passed between compiled functions as one pointer.

Numba passes a tuple as all its fields, seven words to an array. With dozens of arrays, that is most of the code
that LLVM has to optimise. A reference reads like its tuple, and a field that is a named tuple is a reference too.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_getattr_generic, models, register_model

from erlangsurv._compiler.vectors import intrinsic


class Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target, self.instance_class = target, target.instance_class
        super().__init__(name=f"erlangsurv.Reference({target})")

    @property
    def key(self) -> Any:
        return self.target

    def field(self, name: str) -> Any:
        kind = self.target[self.target.fields.index(name)]
        return Reference(kind) if isinstance(kind, types.NamedTuple) else kind


@register_model(Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:  # type: ignore[override]
        return kind.field(name) if name in kind.target.fields else None


@lower_getattr_generic(Reference)
def _field(context: Any, builder: Any, kind: Reference, value: Any, name: str) -> Any:
    place = cgutils.gep_inbounds(builder, value, 0, kind.target.fields.index(name))
    return place if isinstance(kind.field(name), Reference) else _read(context, builder, kind.field(name), place)


def _read(context: Any, builder: Any, kind: Any, place: Any) -> Any:
    return impl_ret_borrowed(context, builder, kind, builder.load(place))


@intrinsic
def refer(typing: Any, value: Any) -> Any:
    """For a kernel to hand on to a `step`. It lasts until the kernel returns, and only steps may read its fields."""

    def emit(context: Any, builder: Any, signature: Any, args: list[Any]) -> Any:
        return cgutils.alloca_once_value(builder, args[0])

    return Reference(value)(value), emit
