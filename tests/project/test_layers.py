"""The code keeps to the layers and rules of docs/architecture.md."""

import ast
import re
from collections import Counter
from graphlib import TopologicalSorter

import pytest
from support import ROOT

PACKAGE = ROOT / "hdrcodec"
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(path.read_text("utf-8"))
    for path in PACKAGE.rglob("*.py")
}
LISTING = (ROOT / "docs/architecture.md").read_text("utf-8").split("```")[1].splitlines()[1:]
DEPTHS = {name: depth for depth, line in enumerate(LISTING) for name in re.findall(r"(\w+)/", line.partition("#")[0])}


def imported_by(tree):
    """Its imports from the package, wherever in the module they stand."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            yield from (whole if (whole := f"{node.module}.{a.name}") in TREES else node.module for a in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


# The package's own two modules only gather the public names and start the command.
IMPORTS = {
    module: set(imported_by(tree)) & TREES.keys() - {"hdrcodec"}
    for module, tree in TREES.items()
    if module not in ("hdrcodec", "hdrcodec.__main__")
}


def test_everything_is_in_one_of_six_layers():
    assert {module.split(".")[1] for module in IMPORTS} == DEPTHS.keys()
    assert len(set(DEPTHS.values())) == 6


def test_imports_point_down():
    for module, imported in IMPORTS.items():
        for other in imported:
            upper, lower = module.split(".")[1], other.split(".")[1]
            is_a_command = upper == "cli" and DEPTHS[lower] == 0
            assert upper == lower or is_a_command or DEPTHS[upper] < DEPTHS[lower], f"{module} imports {other}"


def test_no_imports_go_in_a_circle():
    assert set(TopologicalSorter(IMPORTS).static_order()) == IMPORTS.keys()


def package_imports():
    """The packages inside a layer, such as hdrcodec.files.jpeg, and those of them that each imports."""
    packages = {".".join(path.parent.relative_to(ROOT).parts) for path in PACKAGE.glob("*/*/__init__.py")}
    graph = {package: set() for package in packages}
    for module, imported in IMPORTS.items():
        if (home := ".".join(module.split(".")[:3])) in packages:
            graph[home] |= {".".join(other.split(".")[:3]) for other in imported} & packages - {home}
    return graph


def test_no_sibling_packages_import_each_other_in_a_circle():
    graph = package_imports()
    assert "hdrcodec.methods.header" in graph["hdrcodec.methods.compand"]
    assert set(TopologicalSorter(graph).static_order()) == graph.keys()


def test_no_package_imports_a_method():
    from hdrcodec.methods.table import METHODS

    methods = {f"hdrcodec.methods.{name}" for name in METHODS}
    assert {package: imported & methods for package, imported in package_imports().items() if imported & methods} == {}


def test_only_the_image_module_touches_an_images_private_state():
    users = {
        module
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and node.attr == "_provenance"
    }
    assert users == {"hdrcodec.core.image"}


@pytest.mark.parametrize(("layer", "constructor"), [("methods", "Method"), ("files", "Handler")])
def test_every_method_and_format_is_in_its_table(layer, constructor):
    from hdrcodec.files.table import FORMATS
    from hdrcodec.methods.table import METHODS

    made = [
        module
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) == constructor
    ]
    listed = {
        "methods": [f"hdrcodec.methods.{name}" for name in METHODS],
        "files": [f"hdrcodec.files.{format.home.partition(':')[0]}" for format in FORMATS.values() if format.handler],
    }
    assert set(made) == set(listed[layer])


def test_a_class_name_has_one_meaning():
    names = Counter(node.name for tree in TREES.values() for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
