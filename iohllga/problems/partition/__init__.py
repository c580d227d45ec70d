"""The partition problem."""

from iohllga.problems.partition.problem import Partition as Partition  # Pickles name it here.
