"""Find the Snakemake workflow that ships with the package, and copy it for a user."""

import shlex
import shutil
from pathlib import Path

from .errors import InputError

_PACKAGE = Path(__file__).resolve().parent
# A wheel holds the workflow inside the package, and a checkout beside it.
_WORKFLOW = _PACKAGE / "workflow" if (_PACKAGE / "workflow").is_dir() else _PACKAGE.parent / "workflow"

SNAKEFILE = str(_WORKFLOW / "Snakefile")  # for Snakemake's `module` statement


def init_workflow(folder: Path) -> str:
    """Copy the workflow to ``folder/workflow``, which must not exist, and return the next steps."""
    target = Path(folder) / "workflow"
    if target.exists():
        raise InputError(f"{target} exists already. Choose another folder, or move it away.")
    try:
        # File by file, so that the copy of a read-only install can be edited.
        for source in _WORKFLOW.rglob("*"):
            if source.is_file() and "__pycache__" not in source.parts:
                copy = target / source.relative_to(_WORKFLOW)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(source, copy)
    except OSError as error:
        shutil.rmtree(target, ignore_errors=True)
        raise InputError(f"Cannot write {target}: {error.strerror}. Choose another folder.") from None
    return (
        f"The workflow is in {target}. Next:\n"
        f"  cd {shlex.quote(str(Path(folder).absolute()))}\n"
        "  snakemake --cores 2    # Sm and Pr with noise, to results/report.html\n"
        "For your own archives, list them in workflow/config/own_data.yaml, then:\n"
        "  snakemake --cores 2 --configfile workflow/config/own_data.yaml"
    )
