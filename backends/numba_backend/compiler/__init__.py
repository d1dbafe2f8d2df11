"""From a kernel in Python to object code on disk, and from there to a function that Python can call.

Importing Numba takes longer than most jobs, so only compiling does it. A cached kernel needs llvmlite alone.

============= ==============================================================================================
Module        Job
============= ==============================================================================================
deferred      Stand-ins for Numba's modules and decorators, so that importing a kernel imports no Numba
signatures    The types of a call's arguments
fingerprint   A hash of the code that a kernel reaches
disk_cache    The files of object code, named by that hash
translation   Has Numba compile a kernel to LLVM's language, and LLVM turn that into object code
entry_point   The function in front of a kernel: it checks and unpacks the arguments and releases the GIL
linker        Loads object code, and wraps its entry point as a built-in function
settings      The folder of the cache, and Numba's settings, read without importing it
notice        Tells a terminal that kernels are being compiled
============= ==============================================================================================

Numba's own cache would not do. It needs Numba, it misses edits to the files that a kernel inlines, and two
processes that add to its shared index at once can pair a key with the wrong code.
"""
