"""From a kernel in Python to object code on disk, and from there to a function that Python can call.

Importing Numba takes longer than most jobs, so the fast loader needs llvmlite alone for a cached kernel. It
consists of `entry_point`, `linker` and `translation.object_code`, and relies on internals of Numba and
llvmlite. It is therefore optional: `numba_loader` does the same job in Numba's ordinary way.

============== =============================================================================================
Module         Job
============== =============================================================================================
deferred       Stand-ins for Numba's modules and decorators, so that importing a kernel imports no Numba
signatures     The types of a call's arguments
fingerprint    A hash of the code that a kernel reaches
disk_cache     The files of compiled kernels, named by that hash
permissions    Opens those files, unless someone else can write them
translation    Has Numba compile a kernel to LLVM's language, and LLVM turn that into object code
entry_point    The function in front of a kernel: it checks and unpacks the arguments and releases the GIL
linker         Loads object code, and wraps its entry point as a built-in function
numba_loader   Has Numba itself compile, save and load a kernel
versions       The versions of Numba and llvmlite, and those on which the fast loader was tested
processor      The processor that kernels are compiled for, and what it can do
room           Whether the compiler fits under the limits of the process
settings       The folder of the cache, and Numba's settings, read without importing it
second_process Has another interpreter compile kernels into the cache, on another core
notice         Tells a terminal that kernels are being compiled
============== =============================================================================================
"""
