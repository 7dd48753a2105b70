import runpy
from pathlib import Path

import numpy as np
import pytest
import yaml

from triqs_avgpade import quasiparticle, workflow_config
from triqs_avgpade.adapters.archive import read_continued

ROOT = Path(__file__).parents[2]


def test_the_tutorial_runs_as_printed_and_finds_its_model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, _ = runpy.run_path(str(ROOT / "doc/figures/draw.py"))["follow_tutorial"]()
    assert all(Path(name).stat().st_size for name in ("figure.png", "checked.png", "chain.pdf"))
    stored = read_continued("real.h5", "S_w")["gf"]
    np.testing.assert_allclose(stored.static, 3 * np.eye(2), atol=0.02)
    assert quasiparticle(stored, broadened=False).weight == pytest.approx([0.281, 0.507], rel=0.05)
    assert names["a"].k_resolved.shape == (100, 1201)

    (entry,) = yaml.safe_load((ROOT / "workflow/config/own_data.yaml").read_bytes())["archives"]
    assert Path(entry["path"]).is_file()
    workflow_config.check_meaning({"functions": {}, "methods": {}, "studies": {}, "archives": [entry]})
