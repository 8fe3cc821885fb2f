"""Imports point down the layers of docs/architecture.md."""

import ast
import re
from graphlib import TopologicalSorter

from support import ROOT


def imports():
    """Each module's imports from the package, wherever in the module they stand."""
    paths = {
        ".".join(p.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): p
        for p in (ROOT / "hdrcodec").rglob("*.py")
    }
    graph = {}
    for module, path in paths.items():
        nodes = (node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.ImportFrom))
        named = ((f"{node.module}.{alias.name}", node.module) for node in nodes for alias in node.names)
        graph[module] = {whole if whole in paths else parent for whole, parent in named} & paths.keys() - {"hdrcodec"}
    del graph["hdrcodec"]  # it only gathers the public names
    return graph


def test_imports_point_down():
    listing = (ROOT / "docs/architecture.md").read_text().split("```")[1]
    rows = [re.findall(r"(\w+)(?:/|\.py)", line.partition("#")[0]) for line in listing.splitlines()]
    depth = {name: number for number, names in enumerate(rows) for name in names}
    for module, imported in imports().items():
        for other in imported:
            upper, lower = module.split(".")[1], other.split(".")[1]
            assert upper == lower or depth[upper] < depth[lower], f"{module} imports {other}"


def test_no_imports_go_in_a_circle():
    graph = imports()
    assert set(TopologicalSorter(graph).static_order()) == graph.keys()
