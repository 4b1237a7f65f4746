import pytest

from federates.native import loader


@pytest.mark.parametrize("is_the_same", [True, False])
def test_a_child_compiles_only_for_a_parent_of_its_own_installation(
    is_the_same, tmp_path, monkeypatch
):
    compiled, copy = [], tmp_path / "loader.py"
    copy.touch()
    monkeypatch.setattr(loader, "_compile_here", lambda *work: compiled.append(work))
    its_loader = loader.__file__ if is_the_same else str(copy)
    loader._compile_for_a_parent(its_loader, "kernels:advance", "tables:State", "kernels.o")
    assert len(compiled) == is_the_same
