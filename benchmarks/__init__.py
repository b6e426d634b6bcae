"""Measurements that the docs quote. They read the third-party data beside the checkout."""
