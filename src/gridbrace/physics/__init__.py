"""Power flow, vulnerability, storage and cost: arrays in, arrays out."""
