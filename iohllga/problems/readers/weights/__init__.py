"""Read lists of weights, starting from `weight_list`."""
