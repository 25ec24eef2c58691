// Reading and filling a form. Whatever comes from a file or a person is set as text, and never as HTML.

import { drawLayout } from "./layout.js";

export const fieldsOf = (form) => [...form.querySelectorAll("[data-field]")];
export const fieldNamed = (form, name) => fieldsOf(form).find((field) => field.dataset.field === name);
const inputsOf = (field) => [...field.querySelectorAll("input:not([type=file]), select, textarea")];

export function valueOf(field) {
  const inputs = inputsOf(field);
  switch (field.dataset.kind) {
    case "flag":
      return inputs[0].checked ? "on" : "";
    case "buttons":
    case "pictures":
      return inputs.find((input) => input.checked)?.value ?? "";
    case "ticks":
      return inputs.filter((input) => input.checked).map((input) => input.value);
    case "amounts":
      return Object.fromEntries(inputs.map((input) => [input.dataset.key, input.validity.badInput ? "?" : input.value]));
    default:
      return inputs[0]?.value ?? "";
  }
}

export const valuesOf = (form) => Object.fromEntries(fieldsOf(form).map((field) => [field.dataset.field, valueOf(field)]));

export function fill(form, values) {
  for (const field of fieldsOf(form)) {
    if (!Object.hasOwn(values, field.dataset.field)) continue;
    const value = values[field.dataset.field];
    for (const input of inputsOf(field)) {
      if (field.dataset.kind === "flag") input.checked = Boolean(value);
      else if (["radio", "checkbox"].includes(input.type)) input.checked = [value].flat().includes(input.value);
      else input.value = value;
      if (input.selectedIndex === -1) input.selectedIndex = 0;
    }
    const buttons = inputsOf(field).filter((input) => input.type === "radio");
    if (buttons.length && !buttons.some((input) => input.checked)) buttons[0].checked = true;
  }
  redraw(form);
}

export function redraw(form) {
  for (const field of fieldsOf(form)) {
    if (field.dataset.kind === "layout") drawLayout(field);
    if (field.dataset.kind === "pictures") {
      field.querySelector(".chosen").textContent = field.querySelector(":checked").parentElement.dataset.help;
    }
    if (field.dataset.field === "chips") {
      for (const input of inputsOf(field)) {
        input.nextElementSibling.textContent = "●".repeat(Math.min(Math.max(input.valueAsNumber || 0, 0), 20));
      }
    }
  }
}

export function showOnly(form, shown) {
  for (const field of form.querySelectorAll(".field")) field.hidden = !shown.includes(field.dataset.field);
  for (const group of form.querySelectorAll(".group")) group.hidden = !group.querySelector(".field:not([hidden])");
}

// What was chosen or typed stays, if it is still on offer.
export function offer(field, choices) {
  if (field.dataset.offered === JSON.stringify(choices)) return;
  field.dataset.offered = JSON.stringify(choices);
  const [kind, before] = [field.dataset.kind, valueOf(field)];
  if (kind === "list") {
    const list = field.querySelector("select");
    list.replaceChildren(...list.querySelectorAll("[data-blank]"), ...choices.map(([value, label]) => new Option(label, value)));
    list.value = before;
    if (list.selectedIndex === -1) list.selectedIndex = 0;
    return;
  }
  const known = inputsOf(field).map((input) => input.value);
  const rows = choices.map(([value, label]) => {
    const [row, input, words] = ["label", "input", "span"].map((tag) => document.createElement(tag));
    words.textContent = label;
    if (kind === "amounts") {
      const usual = field.dataset.field === "chips" ? "0" : "1";
      Object.assign(input, { type: "number", min: 0, step: "any", value: Object.hasOwn(before, value) ? before[value] : usual });
      input.dataset.key = value;
      const chips = Object.assign(document.createElement("span"), { className: "chips", ariaHidden: "true" });
      row.append(words, input, chips);
    } else {
      const isNewFile = field.dataset.field === "used" && !known.includes(value);
      Object.assign(input, { type: kind === "ticks" ? "checkbox" : "radio", name: field.dataset.field, value });
      input.checked = isNewFile || [before].flat().includes(value);
      row.append(input, words);
    }
    return row;
  });
  field.querySelector(".choices").replaceChildren(...rows);
  if (kind === "buttons" && rows.length && !valueOf(field)) inputsOf(field).at(-1).checked = true;
}

export function showError(form, name, text) {
  for (const field of form.querySelectorAll(".field")) {
    const isWrong = field.dataset.field === name;
    field.querySelector(".error").textContent = isWrong ? text : "";
    for (const input of field.querySelectorAll("input, select, textarea")) input.ariaInvalid = isWrong ? "true" : null;
    if (isWrong && field.closest("details")) field.closest("details").open = true;
  }
}
