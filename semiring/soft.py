"""The module under which released pickles name these two classes."""

from semiring.k_shortest import KShortest as KShortest
from semiring.log_sum_exp import LogSumExp as LogSumExp
