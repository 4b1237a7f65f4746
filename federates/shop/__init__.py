"""One shop model, and the engines that run it: des, fast and hybrid."""
