"""An expression's tree with every `.func` written out."""

from collections.abc import Iterator, Mapping

from spicebridge.errors import InputError
from spicebridge.spice.reader import formulas, limits
from spicebridge.spice.reader.blocks import Block, Definition
from spicebridge.spice.reader.formulas import Node


def expanded(text: str, block: Block) -> Node:
    return _Expansion(block).expand(formulas.parse(text), {}, (), 0)


def names_in(tree: Node) -> Iterator[str]:
    if tree.kind == "name":
        yield tree.words[0]
    for part in tree.parts:
        yield from names_in(part)


class _Expansion:
    """Writes out every `.func` as ngspice does, within the limits of size and depth."""

    def __init__(self, block: Block) -> None:
        self._block = block
        self._size = 0

    def expand(self, node: Node, bound: Mapping[str, tuple], calls: tuple[str, ...], depth: int) -> Node:
        """`bound` maps a function's arguments to their trees, each with the `bound` and `calls` of its caller."""
        self._size += 1
        if self._size > limits.EXPRESSION_SIZE:
            raise formulas.too_large()
        if depth > 2 * limits.EXPRESSION_DEPTH:
            raise formulas.too_deep()
        word = node.words[0]
        if node.kind == "name" and word in bound:
            argument, outer, outer_calls = bound[word]
            return self.expand(argument, outer, outer_calls, depth + 1)
        if node.kind in ("v", "i") and bound.keys() & set(node.words):
            raise InputError(f"function {calls[-1]} uses an argument as a node; pass it the voltage instead")
        if node.kind == "call" and (body := self._function(word, len(node.parts), calls)):
            with body.statement:
                tree = formulas.parse(body.text)
            arguments = {
                name: (part, bound, calls) for name, part in zip(body.arguments, node.parts, strict=True)
            }
            return self.expand(tree, arguments, (*calls, word), depth + 1)
        if not node.parts:
            return node
        return Node(
            node.kind, node.words, tuple(self.expand(part, bound, calls, depth + 1) for part in node.parts)
        )

    def _function(self, name: str, count: int, calls: tuple[str, ...]) -> Definition | None:
        block = next((block for block in self._block.outwards() if name in block.functions), None)
        if block is None:
            return None
        body = block.functions[name]
        if name in calls:
            raise body.statement.error(f"function {name} calls itself, directly or through another")
        if count != len(body.arguments):
            raise InputError(f"{name}() takes {len(body.arguments)} arguments, and is given {count}")
        block.send_function(name)
        return body
