"""What can be bought. Each file here declares one kind, and is found without being listed."""

import pkgutil
from importlib import import_module

from mgkit.search.technologies.technology import Technology

for _module in pkgutil.iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")

TECHNOLOGIES = {
    technology.kind: technology
    for technology in sorted(
        Technology.declared, key=lambda kind: (kind.role, not kind.backup, kind.kind)
    )
}
