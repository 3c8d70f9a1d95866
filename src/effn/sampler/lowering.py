"""Write a PyTensor graph of scalars and vectors as LLVM loops.

PyTensor's own Numba backend needs minutes to compile the process-error model; this needs about
a second, because it knows only arithmetic, sums, and reading or adding by index. Anything else
raises NotImplementedError, and the sampler then falls back on the library's compiler.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import reduce
from typing import Any

from llvmlite import ir

REAL, WHOLE = ir.DoubleType(), ir.IntType(64)
_BYTES = ir.IntType(8).as_pointer()
_GATHERS = ("AdvancedSubtensor", "AdvancedSubtensor1")
_SCATTERS = ("AdvancedIncSubtensor", "AdvancedIncSubtensor1")

# The element at a loop's index. A scalar ignores the index.
Element = Callable[[Any], Any]


@dataclass(frozen=True)
class Input:
    """A graph input in memory."""

    start: Any
    length: Any


def is_scalar(variable: Any) -> bool:
    if variable.ndim > 1:
        raise NotImplementedError("an array of two or more dimensions")
    return all(size == 1 for size in variable.type.shape)


def _kind(variable: Any) -> str:
    op = variable.owner.op
    return type(getattr(op, "scalar_op", op) if type(op).__name__ == "Elemwise" else op).__name__


def _operands(variable: Any) -> list[Any]:
    """The inputs whose values are read, as against those that only give a length."""
    if variable.owner is None:
        return []
    inputs = variable.owner.inputs
    return {"Second": inputs[1:], "Alloc": inputs[:1]}.get(_kind(variable), inputs)


class Lowering:
    """Emits the instructions for variables as they are asked for.

    A vector with one reader is computed inside that reader's loop; others are stored.
    """

    def __init__(self, builder: Any, inputs: dict[Any, Input], outputs: Sequence[Any]) -> None:
        self.builder, self.inputs = builder, inputs
        self.elements: dict[Any, Element] = {}
        self.lengths: dict[Any, Any] = {
            variable: given.length for variable, given in inputs.items()
        }
        self.buffers: list[Any] = []
        self.readers: Counter[Any] = Counter()
        waiting = list(outputs)
        while waiting:
            variable = waiting.pop()
            self.readers[variable] += 1
            if self.readers[variable] == 1:
                waiting += _operands(variable)

    def element(self, variable: Any) -> Element:
        if variable not in self.elements:
            element = self._define(variable)
            if is_scalar(variable):
                value = element(WHOLE(0))
                self.elements[variable] = lambda index: value
            elif variable.owner and self.readers[variable] > 1 and self._worth_storing(variable):
                self.elements[variable] = self._reader(self._stored(variable, element))
            else:
                self.elements[variable] = element
        return self.elements[variable]

    def length(self, variable: Any) -> Any:
        if variable not in self.lengths:
            self.lengths[variable] = WHOLE(1) if is_scalar(variable) else self._length(variable)
        return self.lengths[variable]

    def write(self, variable: Any, start: Any, element: Element | None = None) -> None:
        element = element or self.element(variable)
        with self.loop(self.length(variable)) as index:
            self.builder.store(element(index), self.builder.gep(start, [index]))

    def release(self) -> None:
        for buffer in self.buffers:
            self._call("free", ir.VoidType(), buffer)

    @contextmanager
    def loop(self, length: Any) -> Iterator[Any]:
        builder = self.builder
        before = builder.block
        test, body, after = (builder.append_basic_block() for _ in range(3))
        builder.branch(test)
        builder.position_at_end(test)
        index = builder.phi(WHOLE)
        index.add_incoming(WHOLE(0), before)
        builder.cbranch(builder.icmp_signed("<", index, length), body, after)
        builder.position_at_end(body)
        yield index
        index.add_incoming(builder.add(index, WHOLE(1), flags=["nsw"]), builder.block)
        builder.branch(test)
        builder.position_at_end(after)

    def _worth_storing(self, variable: Any) -> bool:
        return _kind(variable) not in ("Second", "Alloc", *_SCATTERS)

    def _length(self, variable: Any) -> Any:
        if variable.owner is None:
            raise NotImplementedError("a constant vector")
        kind, inputs = _kind(variable), variable.owner.inputs
        if kind in _GATHERS:
            return self.length(inputs[1])
        if kind == "Alloc":
            size = inputs[1]
            while size.owner and _kind(size) in ("Subtensor", "MakeVector"):
                size = size.owner.inputs[0]
            if not (size.owner and _kind(size) in ("Shape", "Shape_i")):
                raise NotImplementedError("a length that is not another vector's")
            return self.length(size.owner.inputs[0])
        return self.length(next(given for given in inputs if not is_scalar(given)))

    def _define(self, variable: Any) -> Element:
        if variable in self.inputs:
            return self._reader(self.inputs[variable].start)
        if variable.owner is None:
            if not is_scalar(variable):
                raise NotImplementedError("a constant vector")
            return lambda index: REAL(float(variable.data.item()))
        kind, inputs = _kind(variable), variable.owner.inputs
        operands = [self.element(operand) for operand in _operands(variable)]
        if kind in ("Second", "Alloc", "DimShuffle", "ViewOp", "Identity", "SpecifyShape"):
            return operands[0]
        if kind == "Sum":
            return operands[0] if is_scalar(inputs[0]) else self._sum(inputs[0], operands[0])
        if kind in _GATHERS:
            return lambda index: operands[0](operands[1](index))
        if kind in _SCATTERS and not variable.owner.op.set_instead_of_inc:
            return self._scatter(variable, *operands)
        operation = self._arithmetic(kind)
        return lambda index: operation(*(operand(index) for operand in operands))

    def _reader(self, start: Any) -> Element:
        return lambda index: self.builder.load(self.builder.gep(start, [index]))

    def _stored(self, variable: Any, element: Element) -> Any:
        size = self.builder.mul(self.length(variable), WHOLE(8))
        self.buffers.append(self._call("malloc", _BYTES, size))
        start = self.builder.bitcast(self.buffers[-1], REAL.as_pointer())
        self.write(variable, start, element)
        return start

    def _sum(self, variable: Any, element: Element) -> Element:
        builder = self.builder
        with builder.goto_entry_block():
            total = builder.alloca(REAL)
        builder.store(REAL(0), total)
        with self.loop(self.length(variable)) as index:
            builder.store(
                builder.fadd(builder.load(total), element(index), flags=["reassoc"]), total
            )
        return lambda index: builder.load(total)

    def _scatter(self, variable: Any, base: Element, values: Element, places: Element) -> Element:
        builder = self.builder
        start = self._stored(variable, base)
        with self.loop(self.length(variable.owner.inputs[2])) as index:
            place = builder.gep(start, [places(index)])
            builder.store(builder.fadd(builder.load(place), values(index)), place)
        return self._reader(start)

    def _call(self, name: str, returns: Any, *arguments: Any) -> Any:
        module = self.builder.module
        signature = ir.FunctionType(returns, [argument.type for argument in arguments])
        function = module.globals.get(name) or ir.Function(module, signature, name)
        return self.builder.call(function, arguments)

    def _arithmetic(self, kind: str) -> Callable[..., Any]:
        builder = self.builder

        def library(name: str) -> Callable[..., Any]:
            return lambda *arguments: self._call(name, REAL, *arguments)

        exp, absolute = library("llvm.exp.f64"), library("llvm.fabs.f64")

        def softplus(x: Any) -> Any:
            positive = builder.fmul(builder.fadd(x, absolute(x)), REAL(0.5))
            return builder.fadd(positive, library("log1p")(exp(builder.fneg(absolute(x)))))

        operations: dict[str, Callable[..., Any]] = {
            "Add": lambda *terms: reduce(builder.fadd, terms),
            "Mul": lambda *factors: reduce(builder.fmul, factors),
            "Sub": builder.fsub,
            "TrueDiv": builder.fdiv,
            "Neg": builder.fneg,
            "Sqr": lambda x: builder.fmul(x, x),
            "EQ": lambda x, y: builder.uitofp(builder.fcmp_ordered("==", x, y), REAL),
            "Exp": exp,
            "Expm1": library("expm1"),
            "Log": library("llvm.log.f64"),
            "Pow": library("llvm.pow.f64"),
            "Sqrt": library("llvm.sqrt.f64"),
            "Softplus": softplus,
            "Sigmoid": lambda x: builder.fdiv(REAL(1), builder.fadd(REAL(1), exp(builder.fneg(x)))),
        }
        if kind not in operations:
            raise NotImplementedError(f"the operation {kind}")
        return operations[kind]
