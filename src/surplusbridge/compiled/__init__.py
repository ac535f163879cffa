"""Compiles a small part of Python to machine code, so that formulas can be short and the loop over them fast.

`Kernel(function)` inlines every call that the function makes, works out whatever is known beforehand, and gives the
rest to LLVM. Numbers and arrays are read when the kernel runs. Flags, text and None are compiled in, so a branch that
they rule out costs nothing. The same function runs as plain Python, with the same arithmetic in the same order,
except that the package's own formulas get a quicker `math.exp`, which may differ in the last bit or two.

A kernel can work on several lanes at once, with the processor's vector instructions. A value is *varying* if it may
differ between lanes. Where lanes disagree about an `if`, both arms are worked out and each lane keeps its own.

| Module | Its job |
|---|---|
| `instructions` | Writes LLVM's instructions for numbers |
| `exponential` | Writes those for `math.exp` |
| `guarded` | Adds the checks that keep a user's arithmetic to Python's |
| `control` | Writes branches and loops |
| `arguments` | Stands in for the objects that a kernel is given |
| `views` | Reads and writes their arrays |
| `translation` | Walks Python's syntax |
| `lanes` | What a kernel may call to deal with lanes |
| `machine_code` | Has LLVM make the machine code |
| `files` | Keeps that for later runs |
| `kernel` | Finds the machine code that suits the arguments, and calls it |
"""
