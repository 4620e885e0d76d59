"""Long takes from files: on all cores, resumable, or in chunks on a farm.

A Request says what to solve. A Store is a folder that records one request and keeps each solved piece of
it. Resuming, worker processes and farm chunks all do the same thing: solve the pieces that a store lacks.
"""
