"""The live page. It runs in a process of its own, so that no browser can delay a sweep."""
