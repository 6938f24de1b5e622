from tests.store.stores import database, postgres
from tests.system.gateway import centre, shared_gateway

__all__ = ["centre", "database", "postgres", "shared_gateway"]
