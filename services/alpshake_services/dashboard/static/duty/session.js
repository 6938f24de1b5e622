// Who is signed in. The page is drawn for one person, and is loaded again when that changes.

import { getJson, send } from "../api.js";
import { emptyState } from "../components/empty_state.js";
import { fill, html, svg } from "../dom.js";
import { _ } from "../i18n.js";
import { page } from "../router.js";
import { field, openDialog } from "./dialog.js";

const PATH = "/v1/session";
const CHECK_MS = 10_000;

/** The operator is null for a reader. */
export const session = { operator: null, csrf_token: null };

let checking;

export const sendSignedIn = (method, path, body) =>
  send(method, path, body, { "Alpshake-CSRF": session.csrf_token });

const readSession = async () => Object.assign(session, await getJson(PATH));

/** Fill in `session` and the masthead's button. */
export async function startSession() {
  const { operator } = await readSession();
  const words = operator ?? _("Sign in");
  const onclick = operator ? () => signOut(operator) : signIn;
  const person = svg(
    "svg",
    { viewBox: "0 0 20 20", class: operator && "signed-in", "aria-hidden": "true" },
    svg("circle", { cx: 10, cy: 6, r: 3.5 }),
    svg("path", { d: "M3 18a7 6 0 0 1 14 0z" }),
  );
  const button = html("button", { onclick, "aria-label": words }, person, html("span", {}, words));
  fill(document.getElementById("session"), button);
  clearInterval(checking);
  checking = setInterval(async () => {
    if (operator && !document.hidden) await readSession().catch(() => null);
    // Not under an open form, which would lose what was typed.
    if (session.operator !== operator && !document.querySelector("dialog")) location.reload();
  }, CHECK_MS);
}

export function signIn() {
  const token = html("input", {
    type: "password",
    autocomplete: "current-password",
    required: true,
  });
  const forPasswordManagers = html("input", {
    autocomplete: "username",
    value: "alpshake",
    hidden: true,
  });
  const dialog = openDialog({
    title: _("Sign in"),
    content: [forPasswordManagers, field(_("Your token"), token)],
    confirm: _("Sign in"),
    async onConfirm() {
      await send("POST", PATH, { token: token.value }).catch((refusal) => {
        throw new Error(whyRefused(refusal));
      });
      if (!(await readSession()).operator)
        throw new Error(_("The browser did not keep the cookie. Use the service's https address."));
      dialog.close();
      if (!document.querySelector("dialog")) location.reload();
    },
  });
}

const whyRefused = ({ status, message }) =>
  ({
    401: _("This token is not valid."),
    403: _("This service has no operators yet. Add one with: alpshake operator add NAME"),
    429: _("Too many wrong tokens. Wait half a minute."),
  })[status] ?? message;

function signOut(operator) {
  openDialog({
    title: _("Signed in as {name}", { name: operator }),
    confirm: _("Sign out"),
    async onConfirm() {
      await readSession(); // another tab may have signed in anew
      await sendSignedIn("DELETE", PATH);
      location.reload();
    },
  });
}

/** What stands in place of every view while the service is closed to readers. */
export function closedToReaders() {
  // With text/html accepted, the browser asks for a token, and keeps it for as long as it runs.
  async function readOnly() {
    const answer = await fetch(page("/v1/status"), { headers: { Accept: "text/html" } });
    if (answer.ok) location.reload();
  }
  return emptyState(
    _("Sign in"),
    _("This service is closed to readers without a token."),
    html(
      "div",
      { class: "actions" },
      html("button", { class: "primary", onclick: signIn }, _("Sign in")),
      html("button", { onclick: readOnly }, _("Only read, as a wall screen does")),
    ),
  );
}
