"""Part of the upgrade of a study of release 0.3.0, whose solvers each read the models for themselves.

Runs on a file that they read rightly stay in use. The others were runs on another model than the file states.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numpy.typing import ArrayLike

from gcsched.support.text import counted
from tuning.backends import BACKENDS
from tuning.backends.installed import installed
from tuning.formats.packing import StudyInstance, unpack
from tuning.problems.linear_model import LinearModel
from tuning.problems.mip import Mip
from tuning.problems.mip_files.lp_sections import is_keyword
from tuning.problems.model_file import BadModelError, ModelFile, kind_of
from tuning.problems.solver_form import solver_form
from tuning.problems.unpacking import read_unpacked
from tuning.progress import notify
from tuning.study.catalogue import Catalogue
from tuning.study.store import Store
from tuning.study.upgrade import UNCHECKED_READINGS_KEY


def set_misread_runs_aside(store: Store, catalogue: Catalogue) -> None:
    """Do this once, when an upgraded study is first opened for writing."""
    if not store.get(UNCHECKED_READINGS_KEY) or not BACKENDS["highs"].is_installed():
        return
    misread = [entry for entry in catalogue.by_name.values() if _was_misread(entry, catalogue.content(entry.digest))]
    with store.transaction() as db:
        for entry in misread:
            db.execute(
                "UPDATE runs SET set_aside = 1, version = version || '+misread' WHERE digest = ?", (entry.digest,)
            )
            db.execute("DELETE FROM state WHERE key LIKE 'features.%.' || ?", (entry.digest,))
        store.put(UNCHECKED_READINGS_KEY, False)
    if misread:
        models = f"{counted(len(misread), 'model')}, such as {misread[0].name}"
        notify(f"The release that began this study misread {models}. Its runs there are kept but not used.")


def _was_misread(entry: StudyInstance, content: bytes) -> bool:
    found = kind_of(entry.file_name)
    if found is None or found[0] is not Mip:
        return False
    with TemporaryDirectory(prefix="gcsched-") as folder:
        file = Path(str(unpack(entry.name, entry.file_name, content, Path(folder, "file"))))
        try:
            problem = ModelFile(file, Path(folder)).problem
        except BadModelError:
            return True
        assert isinstance(problem, Mip)
        model = problem.model
        if found[1] == ".lp" and any(map(is_keyword, model.column_names)):  # SCIP took such a name for a heading
            return True
        plain_file = Path(folder, f"plain{found[1]}")
        plain_file.write_bytes(read_unpacked(file))
        return installed(BACKENDS["highs"]).server.call(_highs_reads_another_model, plain_file, model, forked=True)


def _highs_reads_another_model(file: Path, model: LinearModel) -> bool:
    import highspy

    if model.is_semi.any() or abs(solver_form(model).objective_factor) != 1:  # solved within the wrong bounds or gap
        return True
    highs = highspy.Highs()
    highs.readModel(str(file))
    lp = highs.getLp()
    is_integer = [kind == highspy.HighsVarType.kInteger for kind in lp.integrality_] or [False] * lp.num_col_
    pairs: list[tuple[ArrayLike, ArrayLike]] = [
        ([int(lp.sense_), lp.offset_], [model.sense, model.sense * model.constant]),
        (lp.col_cost_, model.sense * model.costs),
        (lp.col_lower_, model.lower),
        (lp.col_upper_, model.upper),
        (is_integer, model.is_integer),
        (lp.row_lower_, model.row_lower),
        (lp.row_upper_, model.row_upper),
        (np.sort(lp.a_matrix_.value_), np.sort(model.entries)),
    ]
    return not all(np.array_equal(theirs, own) for theirs, own in pairs)
