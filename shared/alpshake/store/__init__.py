"""The service's state: its database and its files. `store.store.Store` is the way in."""
