"""Write the files of an output folder, safely."""
