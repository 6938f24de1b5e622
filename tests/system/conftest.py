from tests.store.stores import postgres
from tests.system.gateway import centre, shared_gateway

__all__ = ["centre", "postgres", "shared_gateway"]
