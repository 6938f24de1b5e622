from tests.system.gateway import centre, shared_gateway

__all__ = ["centre", "shared_gateway"]
