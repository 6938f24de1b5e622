"""Alembic's entry point. `alpshake.store.database.schema.migrate` supplies the transaction."""

from alembic import context

context.configure(connection=context.config.attributes["connection"], transactional_ddl=True)
context.run_migrations()
