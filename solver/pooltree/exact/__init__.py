"""The engines that prove their answers."""
