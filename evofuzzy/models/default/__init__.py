"""The default model: a memetic rule base around a shared line."""
