"""Fails if a folder of a crate imports one that imports it.

Usage: imports.py [CRATE...]

A CRATE is a folder with a `src/` in it. The default is every crate of the workspace.

At each level of a crate, the files and folders that share a parent are the nodes of a graph. A cycle in it is an error if
it passes through a folder. A name counts where it is defined, however it is re-exported. The parent's own file (`mod.rs`,
`lib.rs`) is no node, since it both lists its children and holds what they share. `#[cfg(test)]` code is left out.
"""

import re
import sys
import tomllib
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

# A Rust path, split at each `::`. That of a module starts below the crate's root.
RustPath = tuple[str, ...]

WORKSPACE = Path(__file__).resolve().parent.parent
# Folders that must not use a crate that their own crate depends on.
FORBIDDEN = {"problems/src/algorithms": "pleach_engine"}

TOKEN = re.compile(
    r"""(?P<skipped> \s+ | //[^\n]* | [bc]?r(?P<hashes>\#*)".*?"(?P=hashes) | "(?:\\.|[^"\\])*" | '(?:\\.[^']*|[^'\\])')
      | /\* | (?:r\#)?\w+ | :: | .""",
    re.VERBOSE | re.DOTALL,
)
COMMENT_EDGE = re.compile(r"/\*|\*/")
TEST_ONLY = ["#", "[", "cfg", "(", "test", ")", "]"]
ITEM_KEYWORDS = {"const", "enum", "fn", "impl", "static", "struct", "trait", "type", "let"}


@dataclass
class Module:
    file: Path
    is_folder: bool
    # What each name that a `use` brings in stands for, as written.
    aliases: dict[str, RustPath] = field(default_factory=dict)
    globs: list[RustPath] = field(default_factory=list)
    # Every path that it names, in a `use` or inline.
    paths: list[RustPath] = field(default_factory=list)
    items: set[str] = field(default_factory=set)


def tokenise(source: str) -> deque[str]:
    """The tokens, without comments and literals."""
    tokens: deque[str] = deque()
    position = 0
    while match := TOKEN.match(source, position):
        position = match.end()
        if match[0] == "/*":
            depth = 1
            while depth and (edge := COMMENT_EDGE.search(source, position)):
                depth += 1 if edge[0] == "/*" else -1
                position = edge.end()
        elif match["skipped"] is None:
            tokens.append(match[0].removeprefix("r#"))
    return tokens


def starts_with(tokens: deque[str], prefix: list[str]) -> bool:
    return len(tokens) >= len(prefix) and all(tokens[index] == token for index, token in enumerate(prefix))


def skip_item(tokens: deque[str]) -> None:
    """Drops one item, statement or field, with its attributes."""
    depth, is_item = 0, False
    while tokens and not (depth == 0 and tokens[0] in ")]}"):
        token = tokens.popleft()
        depth += (token in "([{") - (token in ")]}")
        is_item |= depth == 0 and token in ITEM_KEYWORDS
        if depth == 0 and (token in ";}" or token == "," and not is_item):
            return


def read_use(tokens: deque[str], prefix: RustPath, module: Module) -> None:
    """Reads one branch of a `use`, up to the comma, brace or semicolon that ends it."""
    path, name = prefix, None
    while tokens[0] not in ",};":
        token = tokens.popleft()
        if token == "{":
            while tokens[0] != "}":
                read_use(tokens, path, module)
                if tokens[0] == ",":
                    tokens.popleft()
            tokens.popleft()
            return
        if token == "as":
            name = tokens.popleft()
        elif token != "::" and not (token == "self" and path):
            path += (token,)
    if path[-1] == "*":
        path = path[:-1]
        module.globs.append(path)
    else:
        module.aliases[name or path[-1]] = path
    module.paths.append(path)


class Crate:
    def __init__(self, root: Path) -> None:
        self.modules: dict[RustPath, Module] = {}
        self.read_module((), Module(root, True), tokenise(root.read_text()))

    def read_module(self, place: RustPath, module: Module, tokens: deque[str]) -> None:
        """Reads to the end of the file, or to the brace that closes an inline module."""
        self.modules[place] = module
        depth = 0
        while tokens and depth >= 0:
            if starts_with(tokens, TEST_ONLY):
                skip_item(tokens)
                continue
            token = tokens.popleft()
            depth += (token == "{") - (token == "}")
            if token == "mod":
                self.read_child((*place, tokens.popleft()), module, tokens)
            elif token == "use" and tokens[0] != "<":
                read_use(tokens, (), module)
            elif token in ITEM_KEYWORDS and token not in ("impl", "let") and depth == 0:
                module.items.add(tokens[0])
            elif token.isidentifier() and starts_with(tokens, ["::"]):
                path = [token]
                while starts_with(tokens, ["::"]) and tokens[1].isidentifier():
                    tokens.popleft()
                    path.append(tokens.popleft())
                module.paths.append(tuple(path))

    def read_child(self, place: RustPath, parent: Module, tokens: deque[str]) -> None:
        if tokens.popleft() == "{":
            self.read_module(place, Module(parent.file, False), tokens)
            return
        folder = self.modules[()].file.parent.joinpath(*place)
        file = folder / "mod.rs" if (folder / "mod.rs").exists() else folder.with_suffix(".rs")
        self.read_module(place, Module(file, folder.is_dir()), tokenise(file.read_text()))

    def resolve(self, place: RustPath, path: RustPath, seen: frozenset[RustPath] = frozenset()) -> RustPath:
        """The module or item that a path in the module at `place` leads to. Another crate's starts with `::`."""
        found = place
        for index, name in enumerate(path):
            if found not in self.modules:
                break
            if name == "crate":
                found = ()
            elif name == "super":
                found = found[:-1]
            elif name != "self":
                # Names that no module is seen to define come from macros, or at the start from other crates.
                unseen = (*found, name) if index else ("::", name)
                known = self.look_up(found, name, seen)
                found = unseen if known is None else known
        return found

    def look_up(self, place: RustPath, name: str, seen: frozenset[RustPath]) -> RustPath | None:
        module, full = self.modules[place], (*place, name)
        if full in self.modules or name in module.items:
            return full
        if full in seen:
            return None
        seen |= {full}
        if name in module.aliases:
            return self.resolve(place, module.aliases[name], seen)
        sources = (self.resolve(place, glob, seen) for glob in module.globs)
        found = (self.look_up(source, name, seen) for source in sources if source in self.modules)
        return next(filter(None, found), None)

    def imports(self) -> Iterator[tuple[RustPath, RustPath, str]]:
        """For each path that is named: the module that names it, where it leads, and a line that says so."""
        for place, module in self.modules.items():
            for path in module.paths:
                yield place, self.resolve(place, path), f"{module.file} names {'::'.join(path)}"


def shortest_cycle(edges: dict[RustPath, dict[RustPath, str]], start: RustPath) -> list[RustPath]:
    """Its nodes from `start` on, or nothing."""
    walks, reached = deque([[start]]), {start}
    while walks:
        walk = walks.popleft()
        for node in edges.get(walk[-1], {}):
            if node == start:
                return walk
            if node not in reached:
                reached.add(node)
                walks.append([*walk, node])
    return []


def cycles(crate: Crate) -> Iterator[str]:
    edges: dict[RustPath, dict[RustPath, str]] = {}
    for source, target, reason in crate.imports():
        fork = next((level + 1 for level, (a, b) in enumerate(zip(source, target, strict=False)) if a != b), 0)
        if fork and target[:fork] in crate.modules:
            edges.setdefault(source[:fork], {}).setdefault(target[:fork], reason)
    reported = set()
    for place, module in crate.modules.items():
        if module.is_folder and (cycle := shortest_cycle(edges, place)) and frozenset(cycle) not in reported:
            reported.add(frozenset(cycle))
            reasons = (edges[a][b] for a, b in zip(cycle, [*cycle[1:], place], strict=True))
            yield "\n    ".join(["a cycle: " + " -> ".join("::".join(node) for node in [*cycle, place]), *reasons])


def forbidden_imports(crate: Crate, forbidden: dict[Path, str]) -> Iterator[str]:
    for source, target, reason in crate.imports():
        for folder, name in forbidden.items():
            if target == ("::", name) and crate.modules[source].file.resolve().is_relative_to(folder):
                yield f"{folder.name}/ must not import {name}\n    {reason}"


def faults(folder: Path, forbidden: dict[Path, str]) -> list[str]:
    crates = [Crate(root) for root in (folder / "src/lib.rs", folder / "src/main.rs") if root.exists()]
    if not crates:
        return [f"{folder} is not a crate"]
    return [fault for crate in crates for fault in (*cycles(crate), *forbidden_imports(crate, forbidden))]


def main() -> int:
    members = tomllib.loads((WORKSPACE / "Cargo.toml").read_text())["workspace"]["members"]
    folders = [Path(name) for name in sys.argv[1:]] or [WORKSPACE / name for name in (".", *members)]
    forbidden = {WORKSPACE / folder: name for folder, name in FORBIDDEN.items()}
    found = [f"FORBIDDEN names {folder}, which is no folder" for folder in forbidden if not folder.is_dir()]
    found += [fault for folder in folders for fault in faults(folder, forbidden)]
    for fault in found:
        print(fault)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
