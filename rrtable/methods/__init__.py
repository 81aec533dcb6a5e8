"""The interval methods: arrays of counts in, limits and p-values out."""
