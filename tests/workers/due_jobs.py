"""The workers' jobs, run in the test's own process with no broker."""

import secrets

from alpshake_workers.runner import run_job


def run_due_jobs(store):
    while due := store.jobs.due():
        run_job(store, due[0].id, secrets.token_hex(8))
