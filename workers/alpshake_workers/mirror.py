"""Keeping the mirror equal to the service. It has a process of its own, so no map waits for it.

Its place among the service's changes, and the events that it still owes, are kept in the database.
Every machine with map workers runs one, and the one that holds the lease does the work.
"""

import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta

import structlog
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from alpshake.event import UtcTime
from alpshake.pictures.catalogue import draw
from alpshake.products.info import INFO, Marks
from alpshake.products.kinds import FromRasters, Group, Picture
from alpshake.products.registry import product_named
from alpshake.settings import Settings
from alpshake.settings.fdsn import without_logins
from alpshake.store.database.tables import ARCHIVE, ChangeRow, CursorRow, utc_now
from alpshake.store.errors import NotFoundError, StorageError
from alpshake.store.mirror_folder import ForeignFolderError, MirrorError, MirrorFolder
from alpshake.store.store import Store
from alpshake.store.views import StoredVersion
from alpshake.translatable import speaking
from alpshake.values import Value

_log = structlog.get_logger()
_CURSOR = "mirror"
_TICK_S = 0.5
_LOOKS_BACK = timedelta(hours=1)  # when it is first turned on
_LONGEST_PAUSE_S = 60
_FOREIGN_PAUSE = timedelta(hours=1)


class Owed(Value):
    due: UtcTime
    failures: int = 0
    cause: str = ""


class MirrorState(Value):
    format_version: int = 1
    after: int  # the last change that was seen
    owed: dict[str, Owed] = {}  # by event
    holder: str = ""
    held_until: UtcTime


def mirror_state(session: Session) -> MirrorState:
    if row := session.get(CursorRow, _CURSOR):
        return MirrorState.model_validate(row.value)
    old = select(func.max(ChangeRow.id)).where(ChangeRow.time < utc_now() - _LOOKS_BACK)
    return MirrorState(after=session.scalar(old) or 0, held_until=utc_now())


class Mirror:
    def __init__(self, store: Store) -> None:
        self._store, self._folder = store, MirrorFolder(store.settings)
        self._name = secrets.token_hex(8)
        self._lease = timedelta(seconds=store.settings.jobs.lease_s)

    def step(self) -> bool:
        """Bring one event up to date, if one is due. Its latest version stands for all before."""
        if (taken := self._take()) is None:
            return False
        event_id, owed = taken
        retry = None
        try:
            with self._keeping_lease():
                self._update(event_id)
        except Exception as error:  # one event must not stand in the way of the others
            pause = timedelta(seconds=min(2 ** min(owed.failures, 10), _LONGEST_PAUSE_S))
            due = utc_now() + (_FOREIGN_PAUSE if isinstance(error, ForeignFolderError) else pause)
            cause = without_logins(str(error))[:300]
            is_expected = isinstance(error, MirrorError | StorageError)
            _log.error("not mirrored", event_id=event_id, cause=cause, exc_info=not is_expected)
            retry = Owed(due=due, failures=owed.failures + 1, cause=cause)
        with self._store.write() as session:
            state = mirror_state(session)
            if state.holder == self._name:
                rest = {name: one for name, one in state.owed.items() if name != event_id}
                _save(session, state, owed=rest | ({event_id: retry} if retry else {}), holder="")
        return True

    def _take(self) -> tuple[str, Owed] | None:
        with self._store.read() as session:
            if self._with_news(session) is None:
                return None
        with self._store.write() as session:
            if (state := self._with_news(session)) is None:
                return None
            due = [(name, one) for name, one in state.owed.items() if one.due <= utc_now()]
            _save(session, state, holder=self._name * bool(due), held_until=utc_now() + self._lease)
        return min(due, key=lambda entry: entry[1].due, default=None)

    def _with_news(self, session: Session) -> MirrorState | None:
        """The state after the new changes; None if this process has nothing to do."""
        state, now = mirror_state(session), utc_now()
        if state.holder not in ("", self._name) and state.held_until > now:
            return None
        new = select(ChangeRow.id, ChangeRow.event_id, ChangeRow.type)
        changes = session.execute(
            new.where(ChangeRow.id > state.after).order_by(ChangeRow.id)
        ).all()
        if not changes and all(one.due > now for one in state.owed.values()):
            return None
        owed = dict(state.owed)
        for _, event_id, change in changes:
            if change != "progress":  # it keeps its turn, so that a busy event starves no other
                due = min(owed[event_id].due, now) if event_id in owed else now
                owed[event_id] = Owed(due=due)
        after = changes[-1].id if changes else state.after
        return state.model_copy(update={"after": after, "owed": owed})

    def _update(self, event_id: str) -> None:
        try:
            event = self._store.events.get(event_id)
        except NotFoundError:  # it was pruned, which is no withdrawal
            return
        is_wanted = (
            event.source != ARCHIVE and event.origin.kind in self._store.settings.mirror.kinds
        )
        if not (is_wanted and event.latest_version):
            return
        there = self._folder.stamp(event.id)
        if event.status == "withdrawn":
            self._folder.remove(event.id)
            return
        version = self._store.versions.get(event.id, event.latest_version)
        marks = Marks(reviewed=version.version in event.reviewed_versions)
        stamp = f"{version.folder} {'reviewed' if marks else 'automatic'}\n"
        if there != stamp:
            self._folder.put(event.id, self._contents(version, marks), stamp)
            _log.info("mirrored", event_id=event.id, version=version.version)

    def _contents(self, version: StoredVersion, marks: Marks) -> dict[str, bytes]:
        """What is made on request is not kept in the store too, which it would fill."""
        published, settings = self._store.versions.published(version), self._store.settings
        marked, contents = published.marked(marks), {}
        for product in map(product_named, self._store.versions.names(version, published)):
            if product.group != Group.SHAKEMAP and product.name != INFO:
                continue
            if isinstance(product, Picture):
                with speaking(settings.language, settings.region.time_zone):
                    content = draw(marked, product.name)
            elif isinstance(product, FromRasters) and product.name not in version.files:
                content = product.write(marked)
            else:
                content = marked.file(product.name)
            contents[f"products/{product.name}"] = content
        origin = contents.get("products/event.xml")
        return contents | ({"event.xml": origin} if origin else {})

    @contextmanager
    def _keeping_lease(self) -> Iterator[None]:
        def renew() -> None:
            while not done.wait(self._lease.total_seconds() / 4):
                with suppress(StorageError), self._store.write() as session:
                    if (state := mirror_state(session)).holder == self._name:
                        _save(session, state, held_until=utc_now() + self._lease)

        done = threading.Event()
        threading.Thread(target=renew, name="lease", daemon=True).start()
        try:
            yield
        finally:
            done.set()


def _save(session: Session, state: MirrorState, **changes: object) -> None:
    value = state.model_copy(update=changes).model_dump(mode="json")
    session.merge(CursorRow(name=_CURSOR, value=value, updated=utc_now()))


def run_mirror(settings: Settings, stop: threading.Event) -> None:
    with Store(settings, migrate=False) as store:
        mirror, was_busy = Mirror(store), False
        while not stop.wait(0 if was_busy else _TICK_S):
            was_busy = False
            with suppress(StorageError):  # the scheduler logs that
                was_busy = mirror.step()
