"""Reads the part of MATLAB that MATPOWER case files use. Nothing in a file is ever executed.

That part is assignments of numbers, text, matrices and arithmetic on them, to names and to rows or
columns of matrices. Any other statement is refused with its line number.
"""

import ast
import operator
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from evofuzzy.errors import InputError

# What MATPOWER's index functions return, in order.
_INDICES = {
    "idx_bus": "PQ=1 PV=2 REF=3 NONE=4 BUS_I=1 BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX "
    "VMIN LAM_P LAM_Q MU_VMAX MU_VMIN",
    "idx_brch": "F_BUS=1 T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF=14 QF PT QT "
    "MU_SF MU_ST ANGMIN=12 ANGMAX MU_ANGMIN=20 MU_ANGMAX",
    "idx_gen": "GEN_BUS=1 PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX=22 MU_PMIN MU_QMAX "
    "MU_QMIN PC1=11 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
}
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
_FUNCTIONS = {
    name: getattr(np, name) for name in ("sin", "cos", "tan", "acos", "asin", "atan", "sqrt", "abs")
}
# `.*` and `./` are rewritten as `@` and `//`, which have the same precedence in Python.
_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.MatMult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.truediv,
    ast.Pow: operator.pow,
}
_TOKEN = re.compile(
    r"""'[^'\n]*'|"[^"\n]*"|[%#].*|\.\.\..*\n?|[\[\](){};\n]|[^\[\](){};\n'"%#.]+|."""
)
_LONGEST_EXPRESSION = 2000


def _indices(function: str) -> dict[str, float]:
    values, number = {}, 0
    for entry in _INDICES[function].split():
        name, _, given = entry.partition("=")
        number = int(given or number + 1)
        values[name] = float(number)
    return values


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Each statement without its comments, and the line on which it starts."""
    text = re.sub(r"(?ms)^\s*?%\{\s*?$.*?^\s*?%\}\s*?$", lambda m: "\n" * m[0].count("\n"), text)
    parts: list[str] = []
    line = first = 1
    depth = 0
    for token in _TOKEN.findall(text + "\n"):
        depth += (token in "[({") - (token in "])}")
        if token in ";\n" and depth <= 0:
            if parts:
                yield first, "".join(parts).strip()
            parts = []
        elif token.startswith("..."):
            parts += [" "] * bool(parts)
        elif token[0] not in "%#" and (parts or token.strip()):
            first = first if parts else line
            parts.append(token)
        line += token.count("\n")
    if parts:
        raise ValueError(first, "a bracket is never closed")


class _Workspace:
    def __init__(self) -> None:
        self.values: dict[str, Any] = dict(_CONSTANTS)
        self.prefix = "mpc."

    def run(self, statement: str) -> None:
        target, equals, source = (part.strip() for part in statement.partition("="))
        if header := re.fullmatch(r"function\s+(\w+)\s*=\s*[\w ]+(\(\))?", statement):
            self.prefix = f"{header[1]}."
        elif re.fullmatch(r"function\s*\[[\w\s,]+\]\s*=\s*[\w ]+(\(\))?", statement):
            self.prefix = ""  # A file of version 1 returns its matrices one by one.
        elif statement == "define_constants":
            for function in _INDICES:
                self.values.update(_indices(function))
        elif source in _INDICES and target.startswith("["):
            self.values.update(zip(re.findall(r"\w+|~", target), _indices(source).values()))
        elif equals and re.fullmatch(r"[A-Za-z][\w.]*", target):
            self.values[target] = self._whole(source)
        elif equals and (part := re.fullmatch(r"([A-Za-z][\w.]*)\s*\(.*\)", target)):
            call = _parsed(target)
            if not isinstance(call, ast.Call):
                raise ValueError("it assigns to no matrix")
            self._named(part[1])[self._places(call)] = self._whole(source)
        elif statement not in ("end", "return"):
            raise ValueError("only assignments are understood")

    def _whole(self, source: str) -> Any:
        if re.fullmatch(r"""(?s)'[^']*'|"[^"]*"|\{.*\}""", source):
            return source  # Names and version marks have no part in a power flow.
        if not re.fullmatch(r"\[[^\[\]]*\]", source):
            return np.array(self._value(_parsed(source)), float)
        rows = [_cells(row) for row in re.split(r"[;\n]", source[1:-1]) if row.strip()]
        for number, row in enumerate(rows, 1):
            if len(row) != len(rows[0]):
                raise ValueError(
                    f"row {number} has {len(row)} values, and row 1 has {len(rows[0])}"
                )
        return np.array([[self._number(cell) for cell in row] for row in rows], float, ndmin=2)

    def _number(self, cell: str) -> float:
        try:
            return float(cell)
        except ValueError:
            return float(np.asarray(self._value(_parsed(cell))).item())

    def _named(self, name: str) -> Any:
        if name not in self.values or isinstance(self.values[name], str):
            raise ValueError(f"{name} is no known number, matrix or function")
        return self.values[name]

    def _places(self, call: ast.Call) -> Any:
        matrix = self._named(ast.unparse(call.func))
        if len(call.args) != 2 or np.ndim(matrix) != 2:
            raise ValueError("only a matrix can be indexed, by row and column")
        places = []
        for index, size in zip(call.args, matrix.shape):
            everything = isinstance(index, ast.Constant) and index.value is ...
            numbers = np.arange(1, size + 1) if everything else np.ravel(self._value(index))
            if ((numbers < 1) | (numbers > size) | (numbers % 1 != 0)).any():
                raise ValueError("an index is outside the matrix")
            places.append(numbers.astype(int) - 1)
        return np.ix_(*places)

    def _value(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=int() | float() as number):
                return np.float64(number)
            case ast.Name() | ast.Attribute():
                return self._named(ast.unparse(node))
            case ast.List(elts=items):
                return np.array([[np.asarray(self._value(item)).item() for item in items]])
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
                return self._value(operand) * (-1 if isinstance(sign, ast.USub) else 1)
            case ast.BinOp(left=left, op=symbol, right=right) if type(symbol) in _OPERATORS:
                a, b = self._value(left), self._value(right)
                many = np.size(a) > 1, np.size(b) > 1
                algebra = {ast.Mult: all(many), ast.Div: many[1], ast.Pow: any(many)}
                chained = isinstance(symbol, ast.Pow) and isinstance(right, ast.BinOp)
                if algebra.get(type(symbol)) or (chained and isinstance(right.op, ast.Pow)):  # type: ignore[attr-defined]
                    raise ValueError("matrix algebra and chained powers are not understood")
                return _OPERATORS[type(symbol)](a, b)
            case ast.Call(func=ast.Name(id=name), args=[argument]) if name in _FUNCTIONS:
                return _FUNCTIONS[name](self._value(argument))
            case ast.Call(keywords=[]):
                return self._named(ast.unparse(node.func))[self._places(node)]
        raise ValueError("this expression is not understood")


def _cells(row: str) -> list[str]:
    """As in MATLAB, `1 -2` is two values and `1 - 2` is one."""
    row = re.sub(r"\s*([*/^])\s*|\s*([+-])\s+", lambda m: m[1] or m[2], row.strip())
    return [cell for cell in re.split(r"[\s,]+", row) if cell]


def _parsed(source: str) -> ast.expr:
    """Python's parser gives the tree, which `_Workspace` then walks by itself."""
    if len(source) > _LONGEST_EXPRESSION or re.search(r"@|//|\*\*", source):
        raise ValueError("this expression is not understood")
    source = re.sub(r"\[([^\]]*)\]", lambda m: f"[{', '.join(_cells(m[1]))}]", source)
    source = re.sub(r"(?<=[(,])\s*:\s*(?=[,)])", "...", source)
    for theirs, ours in (".*", "@"), ("./", "//"), ("^", "**"):
        source = source.replace(theirs, ours)
    try:
        return ast.parse(source.strip(), mode="eval").body
    except SyntaxError:
        raise ValueError("this expression is not understood") from None


def read_fields(text: str, name: str) -> dict[str, Any]:
    """The fields of the structure that a case file's function returns."""
    space = _Workspace()
    try:
        statements = list(_statements(text))
    except ValueError as error:
        raise InputError(f"{name}, line {error.args[0]}: {error.args[1]}.") from None
    for line, statement in statements:
        try:
            with np.errstate(all="ignore"):
                space.run(statement)
        except (ValueError, OverflowError, RecursionError, MemoryError) as error:
            start = statement.partition("\n")[0][:60]
            raise InputError(
                f"{name}, line {line}: cannot read `{start}`: {error}. Simplify it, or save the case "
                "from MATPOWER with savecase."
            ) from None
        if statement == "return":
            break
    prefix = space.prefix
    return {k.removeprefix(prefix): v for k, v in space.values.items() if k.startswith(prefix)}
