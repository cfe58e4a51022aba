"""The experiments of Watkins et al. (2000), beside their published results."""
