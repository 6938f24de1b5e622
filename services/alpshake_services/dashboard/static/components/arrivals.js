// Tells someone who is looking at something else that a new earthquake has come in.

import { fill, html } from "../dom.js";
import { _ } from "../i18n.js";
import { eventPage } from "../router.js";
import { eventTitle } from "./event_heading.js";
import { kindTags } from "./tags.js";

const banner = document.getElementById("arrivals");
let announced = null;

export function announceArrival(event, [section, name]) {
  const isNew = event.change === "created" && event.source !== "archive";
  const inSight = !section || (section === "events" && name === event.id);
  if (inSight || !(isNew || event.id === announced)) return;
  if (event.status === "withdrawn") return clearArrival();
  announced = event.id;
  const link = html("a", { href: eventPage(event.id) }, eventTitle(event.origin, event.place));
  fill(
    banner,
    html("p", { class: "arrival" }, html("b", {}, _("New earthquake")), link, kindTags(event)),
  );
}

export function clearArrival() {
  announced = null;
  fill(banner);
}
