"""Many runs set side by side: comparisons, sweeps and fronts, their statistics, and the ways to run them."""
