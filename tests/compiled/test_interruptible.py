import pytest

from cometevo.compiled.interruptible import call_interruptibly


def test_a_result_or_an_error_comes_back():
    assert call_interruptibly(divmod, 7, 2) == (3, 1)
    with pytest.raises(ZeroDivisionError):
        call_interruptibly(divmod, 7, 0)
