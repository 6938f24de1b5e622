// A form over the page. Live updates go on beneath it, and leave it alone.

import { fill, html } from "../dom.js";
import { sentence } from "../format.js";
import { _ } from "../i18n.js";

export const field = (label, input) => html("label", {}, html("span", {}, label), input);

/** `attempt` runs one step at a time with the form locked, and shows what that step throws. */
export function openDialog({ title, content, confirm, onConfirm, tone = "primary" }) {
  const fault = html("p", { class: "cause", role: "alert" });
  const button = html("button", { class: tone }, confirm);
  const cancel = html("button", { type: "button", onclick: close }, _("Close"));
  const controls = html(
    "fieldset",
    {},
    content,
    fault,
    html("div", { class: "actions" }, cancel, button),
  );
  function onsubmit(submit) {
    submit.preventDefault();
    attempt(onConfirm);
  }
  const form = html("form", { onsubmit }, html("h2", {}, title), controls);
  const dialog = html("dialog", { "aria-label": title, onclose: close }, form);

  function close() {
    dialog.close();
    dialog.remove();
  }

  async function attempt(step) {
    const focused = document.activeElement;
    fill(fault);
    controls.disabled = true;
    try {
      await step();
    } catch (error) {
      fill(fault, sentence(error.message));
      fault.scrollIntoView({ block: "nearest" });
    }
    controls.disabled = false;
    focused.focus({ preventScroll: true });
  }

  document.body.append(dialog);
  dialog.showModal();
  return { button, attempt, close };
}
