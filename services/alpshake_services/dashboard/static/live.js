// The event stream, and whether it can be trusted.

import { getJson } from "./api.js";
import { page } from "./router.js";

const SILENCE_MS = 25_000; // the service sends a heartbeat every 10 s
const STATUS_MS = 5_000;
const RETRY_MS = 2_000;

/**
 * Follow the service. `onEvent` gets each changed event, `onMissed` is called when changes may
 * have gone unseen, and `onHealth` gets { connected, lastHeard, status }.
 */
export function follow({ onEvent, onMissed, onHealth }) {
  const health = { connected: false, lastHeard: null, status: null };
  let source, timer;

  function after(delay, action) {
    clearTimeout(timer);
    timer = setTimeout(action, delay);
  }

  function heard() {
    Object.assign(health, { connected: true, lastHeard: Date.now() });
    after(SILENCE_MS, lost);
  }

  function lost() {
    source?.close();
    health.connected = false;
    onHealth(health);
    after(RETRY_MS, connect);
  }

  async function readStatus() {
    health.status = await getJson("/v1/status");
  }

  async function connect() {
    try {
      await readStatus();
    } catch {
      return lost();
    }
    source?.close();
    source = new EventSource(page("/v1/stream"));
    after(SILENCE_MS, lost);
    const on = (name, action) =>
      source.addEventListener(name, (message) => {
        heard();
        action(message);
      });
    source.addEventListener("error", lost);
    on("open", () => {
      onHealth(health);
      onMissed();
    });
    on("event", (message) => onEvent(JSON.parse(message.data)));
    on("reset", onMissed);
    source.addEventListener("heartbeat", heard);
  }

  // Browsers allow six connections to a host, so a tab that nobody sees gives its own back.
  document.addEventListener("visibilitychange", () => {
    source?.close();
    clearTimeout(timer);
    if (!document.hidden) connect();
  });
  setInterval(() => {
    if (health.connected && !document.hidden) readStatus().then(() => onHealth(health), lost);
  }, STATUS_MS);
  connect();
}
