// The address holds the screen and the plan, after its #, which a browser does not put in a request.

import { fieldsOf, fill, valueOf, valuesOf } from "./forms.js";

const form = document.getElementById("plan_form");
const example = valuesOf(form);
let current = "plan";

export function showScreen(name) {
  const screens = [...document.querySelectorAll(".screen")];
  if (screens.some((screen) => screen.dataset.screen === name)) current = name;
  for (const screen of screens) screen.hidden = screen.dataset.screen !== current;
  for (const tab of document.querySelectorAll("[data-tab]")) tab.ariaCurrent = tab.dataset.tab === current ? "page" : null;
}

export function record() {
  const typed = new URLSearchParams();
  const values = valuesOf(form);
  for (const field of fieldsOf(form)) {
    const name = field.dataset.field;
    // A kept prior cannot be in an address. Its number is left empty, so that no other plan passes for this one.
    const value = values[`${name}_source`] ? "" : valueOf(field);
    const isLeftOut = name.endsWith("_source") || (name === "varied" && values.view !== "sensitivity");
    if (!isLeftOut && value !== example[name]) typed.set(name, value);
  }
  history.replaceState(null, "", `#${current}${typed.size ? `?${typed}` : ""}`);
}

// Returns the names of the fields that it holds.
export function restore(address) {
  const [, name, typed] = address.match(/#([^?]*)\??(.*)/) ?? [];
  const values = Object.fromEntries(new URLSearchParams(typed));
  fill(form, { ...example, ...values });
  for (const field of fieldsOf(form)) {
    if (Object.hasOwn(values, field.dataset.field) && field.closest("details")) field.closest("details").open = true;
  }
  showScreen(name);
  return values;
}
