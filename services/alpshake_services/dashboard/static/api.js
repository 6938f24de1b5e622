// Asking the service.

import { _, language } from "./i18n.js";
import { page } from "./router.js";

const KEPT_ANSWERS = 40;
const TIMEOUT_MS = 30_000;

const kept = new Map();

/** The status is 0 when there was no answer. */
export class Refusal extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

async function ask(path, options) {
  const response = await fetch(page(path), options).catch(() => {
    throw new Refusal(0, _("The service does not answer"));
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new Refusal(response.status, problem.detail ?? `HTTP ${response.status}`);
}

const get = (path) => ask(path, { signal: AbortSignal.timeout(TIMEOUT_MS) });

/** The body is a file, a form, or an object for JSON. It has no timeout: files may be large. */
export async function send(method, path, body, headers = {}) {
  if (body?.constructor === Object)
    [body, headers] = [JSON.stringify(body), { ...headers, "Content-Type": "application/json" }];
  const response = await ask(path, { method, body, headers });
  return response.status === 204 ? null : response.json();
}

export const getJson = async (path) => (await get(path)).json();

/** For what belongs to one map version, and so never changes. */
function remembered(path, read) {
  const answer = kept.get(path) ?? read(path);
  kept.delete(path);
  kept.set(path, answer);
  if (kept.size > KEPT_ANSWERS) kept.delete(kept.keys().next().value);
  answer.catch(() => kept.delete(path));
  return answer;
}

export const getFixedJson = (path) => remembered(path, getJson);

export const getFixedFloats = (path) =>
  remembered(path, async () => new Float32Array(await (await get(path)).arrayBuffer()));

export const eventPath = (id) => `/v1/events/${encodeURIComponent(id)}`;

/** Everything that the views show of one map version, but its cells and its long tables. */
export async function getMap(id, version) {
  const products = `${eventPath(id)}/maps/${version}`;
  const extras = `/v1/_dashboard/events/${encodeURIComponent(id)}/maps/${version}`;
  const [info, overview, stations] = await Promise.all([
    getFixedJson(`${products}/info.json`),
    getFixedJson(`${extras}/overview?lang=${language}`),
    getFixedJson(`${eventPath(id)}/stations?version=${version}`),
  ]);
  const felt = info.has_felt_files ? await getFixedJson(`${products}/felt_reports.json`) : [];
  return { id, version, products, extras, info, overview, felt, stations: stations.items };
}

/** The measures, the intensity scale and the settings. Filled before any view is made. */
export const setup = {};

export async function loadSetup() {
  Object.assign(setup, await getJson(`/v1/_dashboard/setup?lang=${language}`));
}
