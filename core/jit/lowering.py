"""From numba's typed IR to LLVM's, in fewer instructions than numba would write.

LLVM would reduce both forms to the same code. But numba writes each instruction in Python, and LLVM parses it from
text, so the time to compile goes with their number.
"""

import operator
from collections import Counter
from typing import Any

from numba.core import cgutils, ir, types
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.lowering import Lower

_SCALAR = types.Number | types.Boolean

_operators: dict[tuple[Any, Any], tuple[Any, Any]] = {}  # (operator, operand types) -> (its numba type, its signature)


class LeanLower(Lower):
    """numba's lowering, with shortcuts for what kernels are mostly made of: locals, arithmetic, elements of arrays."""

    def init(self) -> None:
        super().init()
        assignments = Counter(
            each.target.name for block in self.blocks.values() for each in block.find_insts(ir.Assign)
        )
        in_entry = (each.target.name for each in self.blocks[self.firstblk].find_insts(ir.Assign))
        # A variable that is assigned once, in the entry block, needs no stack slot. Arguments are such, and numba would
        # load a whole tuple of arrays from its slot to read one field.
        self._constants: dict[str, Any] = {name: None for name in in_entry if assignments[name] == 1}
        # LLVM would unroll each loop of unknown length. That is a fifth of its time, and makes our kernels no faster.
        self._loop_hints = self.module.add_metadata(
            ["loop", self.module.add_metadata(["llvm.loop.unroll.runtime.disable"])]
        )
        self._loop_hints.operands = (self._loop_hints, *self._loop_hints.operands[1:])  # LLVM wants it to name itself
        self._back_edges = {
            id(self.blocks[label].terminator)
            for loop in compute_cfg_from_blocks(self.func_ir.blocks).loops().values()
            for label in loop.body
            if loop.header in self.blocks[label].terminator.get_targets()
        }

    def lower_inst(self, inst: Any) -> None:
        super().lower_inst(inst)
        if id(inst) in self._back_edges:
            self.builder.block.terminator.set_metadata("llvm.loop", self._loop_hints)

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        if name in self._constants and not self._is_counted(name):
            self._constants[name] = value
        else:
            super().storevar(value, name, argidx)

    def loadvar(self, name: str) -> Any:
        value = self._constants.get(name)
        return super().loadvar(name) if value is None else value

    def delvar(self, name: str) -> None:
        if self._is_counted(name):
            super().delvar(name)

    def _is_counted(self, name: str) -> bool:
        return self.context.enable_nrt and self.context.data_model_manager[self.typeof(name)].contains_nrt_meminfo()

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        """numba would search its templates anew for each operator, and that is most of the time that one takes."""
        signature = self.fndesc.calltypes[expr]
        if op in (operator.pow, operator.ipow) or not all(isinstance(each, _SCALAR) for each in signature.args):
            return super().lower_binop(resty, expr, op)
        if (key := (op, signature.args)) not in _operators:
            function = self.context.typing_context.resolve_value_type(op)
            _operators[key] = function, function.get_call_type(self.context.typing_context, signature.args, {})
        operands = [self._load_as(each, kind) for each, kind in zip((expr.lhs, expr.rhs), signature.args, strict=True)]
        result = self.context.get_function(*_operators[key])(self.builder, operands)
        return self.context.cast(self.builder, result, signature.return_type, resty)

    def _load_as(self, variable: Any, kind: Any) -> Any:
        return self.context.cast(self.builder, self.loadvar(variable.name), self.typeof(variable.name), kind)

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        if (pointer := self._element(value, index)) is None:
            return super().lower_getitem(resty, expr, value, index, signature)
        dtype = self.typeof(value.name).dtype
        return self.context.cast(self.builder, self.context.unpack_value(self.builder, dtype, pointer), dtype, resty)

    def lower_setitem(self, target_var: Any, index_var: Any, value_var: Any, signature: Any) -> None:
        pointer = self._element(target_var, index_var) if isinstance(self.typeof(value_var.name), _SCALAR) else None
        if pointer is None:
            return super().lower_setitem(target_var, index_var, value_var, signature)
        dtype = self.typeof(target_var.name).dtype
        value = self.context.cast(self.builder, self._load_as(value_var, signature.args[2]), signature.args[2], dtype)
        self.context.pack_value(self.builder, dtype, value, pointer)

    def _element(self, array: Any, index: Any) -> Any:
        """The address of `array[index]`, if that is one number of a C-contiguous array. Otherwise None."""
        if index is None or self.context.enable_boundscheck:
            return None
        kind, index_kind = self.typeof(array.name), self.typeof(index.name)
        is_tuple = isinstance(index_kind, types.BaseTuple)
        index_kinds = list(index_kind) if is_tuple else [index_kind]
        if not (
            type(kind) is types.Array
            and isinstance(kind.dtype, _SCALAR)
            and kind.layout == "C"
            and kind.aligned
            and kind.ndim == len(index_kinds) > 0
            and all(isinstance(each, types.Integer) for each in index_kinds)
        ):
            return None
        builder, model = self.builder, self.context.data_model_manager[kind]
        fields, given = self.loadvar(array.name), self.loadvar(index.name)
        indices, offset = cgutils.unpack_tuple(builder, given) if is_tuple else [given], None
        for axis, (i, i_kind) in enumerate(zip(indices, index_kinds, strict=True)):
            size = builder.extract_value(fields, [model.get_field_position("shape"), axis])
            i = self.context.cast(builder, i, i_kind, types.intp if i_kind.signed else types.uintp)
            if i_kind.signed and not (isinstance(i_kind, types.IntegerLiteral) and i_kind.literal_value >= 0):
                i = builder.select(builder.icmp_signed("<", i, i.type(0)), builder.add(i, size), i)
            offset = i if offset is None else builder.add(builder.mul(offset, size), i)
        return builder.gep(builder.extract_value(fields, model.get_field_position("data")), [offset])
