"""A notebook's run owes nothing to its user's settings, and says why its kernel died."""

import pytest

from iccpy._kernel import execute


def run(folder, code):
    (folder / "small.py").write_text(f"# %%\n{code}\n", encoding="utf-8")
    return execute(folder / "small.py", None, cwd=folder).cells[0].outputs


def test_the_users_matplotlib_and_ipython_settings_are_not_loaded(tmp_path, monkeypatch):
    own = tmp_path / "own"
    (own / "profile_default" / "startup").mkdir(parents=True)
    (own / "matplotlibrc").write_text("axes.facecolor: black")
    for script in ("profile_default/startup/mine.py", "start.py"):
        (own / script).write_text("mine = 1")
    monkeypatch.setenv("MATPLOTLIBRC", str(own))
    monkeypatch.setenv("IPYTHONDIR", str(own))
    monkeypatch.setenv("PYTHONSTARTUP", str(own / "start.py"))
    code = "import matplotlib\nprint(matplotlib.rcParams['axes.facecolor'], 'mine' in dir())"
    assert "".join(x.text for x in run(tmp_path, code)) == "white False\n"


def test_a_kernel_that_dies_in_a_cell_gives_its_last_words(tmp_path):
    code = "import os\nos.write(2, b'out of widgets')\nos._exit(1)"
    with pytest.raises(RuntimeError, match="(?s)kernel died.*out of widgets"):
        run(tmp_path, code)


def test_a_kernel_that_cannot_start_gives_its_last_words(tmp_path):
    (tmp_path / "ipykernel_launcher.py").write_text("raise ImportError('a broken install')")
    with pytest.raises(RuntimeError, match="(?s)kernel died.*a broken install"):
        run(tmp_path, "1")
