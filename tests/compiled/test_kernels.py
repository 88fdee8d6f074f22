import re

import pytest

from cometevo.compiled.kernels import formula, kernel, lean_kernel, routine


def is_always_inlined(function):
    code = function.inspect_llvm(function.signatures[0])
    return re.search(r"^attributes .*\balwaysinline\b", code, re.MULTILINE) is not None


@pytest.mark.parametrize("compiled", [routine, kernel, lean_kernel])
def test_machine_code_does_not_depend_on_the_first_caller(compiled):
    @compiled
    def square(x):
        return x * x

    @formula
    def one_more(x):
        return square(x) + 1

    assert kernel(lambda x: one_more(x))(3.0) == 10.0
    assert is_always_inlined(one_more)
    assert not is_always_inlined(square)
