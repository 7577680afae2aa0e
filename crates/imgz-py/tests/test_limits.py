"""Too little memory, and Ctrl-C. Each case runs in a process of its own."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits and signals")

SHORT_OF_MEMORY = """
import imgz, numpy, os, resource
array = numpy.random.default_rng(0).integers(0, 200, (4000, 6000), "u1")
open("a.pgm", "wb").write(b"P5 6000 4000 255\\n" + array.tobytes())
data = imgz.encode(array, 1)
failures = 0
for spare in (1, 8, 30):
    for call in (lambda: imgz.compress_file("a.pgm", overwrite=True), lambda: imgz.encode(array),
                 lambda: imgz.decode(data)):
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + (spare << 20), resource.RLIM_INFINITY))
        try:
            call()
        except (imgz.LimitError, MemoryError):
            failures += 1
        resource.setrlimit(resource.RLIMIT_AS, (resource.RLIM_INFINITY,) * 2)
print(failures > 0, [name for name in os.listdir() if name.endswith(".tmp")])
"""

# The handler runs only if the call looks for signals, or else after it has returned its result.
INTERRUPTED = """
import imgz, io, numpy, os, signal
from PIL import Image
array = numpy.random.default_rng(0).integers(0, 9, (40, 1500, 1500), "u1")
numpy.save("a.npy", array)
frames = [Image.fromarray(frame * 20) for frame in array[:12]]
frames[0].save(gif := io.BytesIO(), "GIF", save_all=True, append_images=frames[1:])
looks = []
def handler(*_):
    looks.append(1)
    if len(looks) == 2:
        raise KeyboardInterrupt
signal.signal(signal.SIGALRM, handler)
for call in (lambda: imgz.encode(array, 9), lambda: imgz.compress_file("a.npy", None, 9, 2),
             lambda: imgz.optimize_gif(gif.getvalue(), target_size=gif.tell() // 3)):
    looks.clear()
    signal.setitimer(signal.ITIMER_REAL, 0.05, 0.05)
    try:
        call()
        print("returned")
    except KeyboardInterrupt:
        print("stopped")
    signal.setitimer(signal.ITIMER_REAL, 0)
print(os.listdir())
"""


def printed(program, folder):
    return subprocess.check_output([sys.executable, "-c", program], cwd=folder, text=True).split()


def test_too_little_memory_is_an_exception(tmp_path):
    assert printed(SHORT_OF_MEMORY, tmp_path) == ["True", "[]"]


def test_ctrl_c_stops_a_long_call(tmp_path):
    assert printed(INTERRUPTED, tmp_path) == ["stopped"] * 3 + ["['a.npy']"]


def test_an_array_of_over_two_gibibytes_is_read_under_the_defaults(tmp_path):
    program = """
import imgz, numpy
data = imgz.encode(numpy.broadcast_to(numpy.uint8(7), (2300, 1000, 1000)), 1, 2)
print(imgz.decode(data, threads=2)[-1, -1, -1])
"""
    assert printed(program, tmp_path) == ["7"]
