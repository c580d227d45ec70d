"""The minimum spanning tree problem."""

from iohllga.problems.mst.problem import MST as MST  # Pickles name it here.
