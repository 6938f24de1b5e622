// The frame around every view, in the reader's language.

import { fill, html } from "../dom.js";
import { _, chooseLanguage, language, LANGUAGES } from "../i18n.js";
import { page } from "../router.js";

export function setUpMasthead() {
  const one = (selector) => document.querySelector(selector);
  const link = (href, section, words) => html("a", { href, "data-section": section }, words);
  document.documentElement.lang = language;
  one(".skip").textContent = _("Skip to the content");
  one("[rel=icon]").setAttribute("href", page("/static/icon.svg"));
  one(".brand").setAttribute("href", page("/"));
  one("#connection").textContent = _("Connecting");
  one(".masthead nav").ariaLabel = _("Main");
  fill(
    one(".masthead nav"),
    link(page("/"), "events", _("Earthquakes")),
    link(page("/network"), "network", _("Network")),
  );
  const option = (code) =>
    html("option", { value: code, selected: code === language }, code.toUpperCase());
  fill(one("#language"), LANGUAGES.map(option));
  one("#language").ariaLabel = _("Language");
  one("#language").addEventListener("change", ({ target }) => chooseLanguage(target.value));
}
