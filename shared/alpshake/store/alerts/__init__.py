"""Subscriptions, messages and the outbox."""
