import shutil
import subprocess
import sys

import tracking.kernels


def test_a_cached_kernel_notices_that_its_callee_has_changed(tmp_path):
    package = tmp_path / "tracking"
    package.mkdir()
    (package / "__init__.py").touch()
    shutil.copy(tracking.kernels.__file__, package)
    start = "from tracking.kernels import kernel\n"
    caller = "from tracking.callee import inner\n@kernel\ndef outer():\n    return inner() + 1\n"
    (package / "caller.py").write_text(start + caller)
    program = (
        "from tracking.caller import outer; print(outer(), len(outer.dispatcher.stats.cache_hits))"
    )

    def result_and_cache_hits(value):
        (package / "callee.py").write_text(f"{start}@kernel\ndef inner():\n    return {value}\n")
        return subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path).split()

    runs = [result_and_cache_hits(value) for value in (1, 1, 20)]
    assert runs == [[b"2", b"0"], [b"2", b"1"], [b"21", b"0"]]
