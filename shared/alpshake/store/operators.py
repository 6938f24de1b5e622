"""Named operators, their tokens, and the sessions of their browsers.

Tokens and cookies are 256 random bits, which no search can find, so a plain SHA-256 hides them as
well as a slow hash would. Only those digests are stored.
"""

import hashlib
import hmac
import re
import secrets
from datetime import timedelta

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from alpshake.errors import InputError
from alpshake.event import UtcTime
from alpshake.store.audit import Act, audited
from alpshake.store.database.connection import Database
from alpshake.store.database.tables import OperatorRow, SessionRow, utc_now
from alpshake.store.errors import NotFoundError
from alpshake.values import Value

SHARED = "ALPSHAKE_API_TOKEN"  # the log's name for whoever holds that token
TOKEN_PREFIX = "alpshake_"
SHORTEST_SAFE_TOKEN = 16  # a shorter one might be guessed
_NAME = re.compile(r"\w[\w .@'’-]{0,59}")
_SESSIONS_EACH = 50
_ACTIVE = select(OperatorRow.name).where(OperatorRow.revoked.is_(None))


class Operator(Value):
    name: str
    created: UtcTime
    revoked: UtcTime | None


class Operators:
    def __init__(self, database: Database) -> None:
        self._database = database
        secret = database.settings.api_token
        self.shared_token = secret.get_secret_value().strip() if secret else ""

    def add(self, name: str, act: Act) -> str:
        """Return the new token. A name whose token was revoked may be added again."""
        name, token = " ".join(name.split()), TOKEN_PREFIX + secrets.token_urlsafe(32)
        if not _NAME.fullmatch(name) or name.upper() == SHARED:
            raise InputError(f"{name[:70]!r}: a name has up to 60 letters, digits, spaces and .@'-")
        with audited(self._database, act) as audit:
            row = _named(audit.session, name)
            if row and not row.revoked:
                raise InputError(f"{row.name} has a token already; to replace it, revoke it first")
            row = row or OperatorRow(name=name)
            row.token_digest, row.created, row.revoked = _digest(token), utc_now(), None
            audit.session.add(row)
            audit.log("add_operator", name=row.name)
        return token

    def revoke(self, name: str, act: Act) -> None:
        """End the token, and every session that was opened with it."""
        with audited(self._database, act) as audit:
            row = _named(audit.session, name)
            if row is None or row.revoked:
                raise NotFoundError(f"{name[:70]!r} has no token; see `alpshake operator list`")
            row.revoked = utc_now()
            audit.session.execute(delete(SessionRow).where(SessionRow.operator == row.name))
            audit.log("revoke_operator", name=row.name)

    def all(self) -> list[Operator]:
        with self._database.read() as session:
            rows = session.scalars(select(OperatorRow).order_by(OperatorRow.name))
            return [Operator.model_validate(row, from_attributes=True) for row in rows]

    def anyone_may_write(self) -> bool:
        if self.shared_token:
            return True
        with self._database.read() as session:
            return session.scalar(_ACTIVE.limit(1)) is not None

    def is_shared(self, token: str) -> bool:
        """Digests are compared, so that the time taken tells neither the token nor its length."""
        is_same = hmac.compare_digest(_digest(token), _digest(self.shared_token))
        return is_same and bool(self.shared_token)

    def holder_of(self, token: str) -> str | None:
        """The named operator whose token this is."""
        with self._database.read() as session:
            return session.scalar(_ACTIVE.where(OperatorRow.token_digest == _digest(token)))

    def open_session(self, operator: str, lasting: timedelta) -> str:
        """Return the cookie's value. An operator's oldest sessions make way for it."""
        cookie, now = secrets.token_urlsafe(32), utc_now()
        theirs = select(SessionRow.digest).where(SessionRow.operator == operator)
        oldest = theirs.order_by(SessionRow.expires.desc()).offset(_SESSIONS_EACH - 1)
        with self._database.write() as session:
            if operator != SHARED and not session.scalar(_ACTIVE.filter_by(name=operator)):
                raise InputError("this token has just been revoked")
            ended = (SessionRow.expires <= now) | SessionRow.digest.in_(oldest)
            session.execute(delete(SessionRow).where(ended))
            named, shared = self._session_digests(cookie)
            digest = shared if operator == SHARED else named
            session.add(SessionRow(digest=digest, operator=operator, expires=now + lasting))
        return cookie

    def session_of(self, cookie: str) -> str | None:
        """The operator who is signed in with this cookie."""
        own = SessionRow.digest.in_(self._session_digests(cookie))
        with self._database.read() as session:
            return session.scalar(
                select(SessionRow.operator).where(own, SessionRow.expires > utc_now())
            )

    def close_session(self, cookie: str) -> None:
        with self._database.write() as session:
            own = SessionRow.digest.in_(self._session_digests(cookie))
            session.execute(delete(SessionRow).where(own))

    def _session_digests(self, cookie: str) -> tuple[str, str]:
        """The second depends on the shared token, whose sessions thus end when it is changed."""
        shared = hmac.new(cookie.encode(), f"shared {self.shared_token}".encode(), "sha256")
        return _digest(cookie), shared.hexdigest()


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _named(session: Session, name: str) -> OperatorRow | None:
    wanted = " ".join(name.split()).casefold()
    return next(
        (r for r in session.scalars(select(OperatorRow)) if r.name.casefold() == wanted), None
    )
