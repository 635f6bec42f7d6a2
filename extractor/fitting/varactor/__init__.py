"""A varactor from S-parameters at several biases, from a C-V table, or from a cold transistor."""
