"""The library's imports: no two files import each other, and folders import only from those above them."""

import graphlib
import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def module_of(path):
    parts = path.relative_to(ROOT / "src").with_suffix("").parts
    return parts[:-1] if parts[-1] in ("mod", "lib") else parts


def flattened(tree):
    """The paths of a `use`, whose braces are opened from the inside out."""
    while group := re.search(r"([\w:]*)\{([^{}]*)\}", tree):
        opened = ",".join(group[1] + name.strip() for name in group[2].split(",") if name.strip())
        tree = tree[: group.start()] + opened + tree[group.end() :]
    return [path.split(" as ")[0].strip().split("::") for path in tree.split(",")]


class Library:
    def __init__(self):
        self.uses, self.named = {}, {}
        for path in (ROOT / "src").rglob("*.rs"):
            if path.stem in ("main", "app", "tests"):
                continue
            code = re.sub(r"//.*|pub\(in [^)]*\)", "", path.read_text(encoding="utf-8").split("mod tests {")[0])
            uses = re.findall(r"(pub\S* )?\buse ([^;]*);", code)
            self.uses[module_of(path)] = [(bool(public), path) for public, tree in uses for path in flattened(tree)]
            inline = re.findall(r"(?<![\w:])\w+(?:::\w+)+", re.sub(r"\buse [^;]*;", "", code))
            self.named[module_of(path)] = [name.split("::") for name in inline]

    def home(self, module, path):
        """The module that defines what a path names, or None if another crate does."""
        if path[0] not in ("crate", "super") and (*module, path[0]) not in self.uses:
            return None
        for name in path:
            if name in ("crate", "super"):
                module = () if name == "crate" else module[:-1]
            elif (*module, name) in self.uses:
                module = (*module, name)
            else:
                passed_on = [self.home(module, other) for _, other in self.uses[module] if other[-1] == name]
                return next(filter(None, passed_on), module)
        return module

    def imports(self):
        """Passing a name on with `pub use` is no use of it."""
        for module, uses in self.uses.items():
            paths = [path for public, path in uses if not public] + self.named[module]
            yield module, {self.home(module, path) for path in paths} - {None, (), module}


def test_no_two_files_import_each_other():
    imports = dict(Library().imports())
    assert ("dsp", "delay") in imports[("source", "voice")]
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(imports)


def test_imports_point_up_the_map_of_the_code():
    table = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8").split("| Module | Job |")[1].split("\n\n")[0]
    order = [name for cell in re.findall(r"^\| (`.*?) \|", table, re.MULTILINE) for name in re.findall(r"\w+", cell)]
    for module, imported in Library().imports():
        for other in imported:
            assert order.index(other[0]) <= order.index(module[0]), f"{module} imports {other}"
