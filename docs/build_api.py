"""Build the API reference from the docstrings into build/api/. Any of pdoc's warnings fails the build."""

import warnings
from importlib import import_module
from pathlib import Path

import pdoc

PACKAGES = ("gcsched", "features", "tuning", "portfolio", "portfolio.selectors", "experiments")


def main() -> None:
    for package in map(import_module, PACKAGES):  # pdoc does not ask a module's __getattr__ for its lazy exports
        vars(package).update({name: getattr(package, name) for name in package.__all__})
    warnings.filterwarnings("error", category=UserWarning, module="pdoc")
    pdoc.render.configure(docformat="google", show_source=False)
    folder = Path(__file__).resolve().parents[1] / "build" / "api"
    pdoc.pdoc(*PACKAGES, output_directory=folder)
    print(f"Open the API reference: {folder / 'index.html'}")


if __name__ == "__main__":
    main()
