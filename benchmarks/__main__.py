import os

# Before NumPy loads: runs go in parallel, and BLAS threads would be charged to their CPU time.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

from benchmarks.cli import main

if __name__ == "__main__":
    main()
