// Joins the page to Shiny: each form is one input, and the server's messages fill the rest.

import { record, restore, showScreen } from "./address.js";
import { download, upload } from "./files.js";
import { fieldNamed, fill, offer, redraw, showError, showOnly, valuesOf } from "./forms.js";
import { editLayout } from "./layout.js";
import { notify, showPart, showStatus } from "./results.js";

const PAUSE_IN_TYPING = 150; // milliseconds
const screenNamed = (name) => document.getElementById(`${name}-screen`);
const formOf = (name) => screenNamed(name).querySelector("form");
const changed = (form) => form.dispatchEvent(new Event("change"));
let awaited = restore(location.hash); // some of a plan's lists have no choices until the server has answered
let hasKept = false;
const lastSeen = new Map();

Shiny.createSocket = () => new WebSocket(`ws://${location.host}/websocket/?token=${document.body.dataset.token}`);

// Each change has a number of its own, which comes back with the answers to it.
function numbered(form) {
  const [values, screen] = [valuesOf(form), form.closest(".screen")];
  if (lastSeen.get(form) !== JSON.stringify(values)) {
    lastSeen.set(form, JSON.stringify(values));
    screen.dataset.serial = Number(screen.dataset.serial ?? 0) + 1;
    showStatus(screen, { state: "busy", text: "" });
  }
  return { ...values, serial: screen.dataset.serial };
}

class FormBinding extends Shiny.InputBinding {
  find = (scope) => $(scope).find(".screen > form");
  getValue = numbered;
  getRatePolicy = () => ({ policy: "debounce", delay: PAUSE_IN_TYPING });

  subscribe(form, send) {
    for (const kind of ["input", "change"]) {
      form.addEventListener(kind, (event) => {
        redraw(form);
        send(kind === "input" && ["text", "number", "textarea"].includes(event.target.type));
        record();
      });
    }
  }
}
Shiny.inputBindings.register(new FormBinding(), "icc_bayes.form");

const handlers = {
  form({ screen, shown, choices, values }) {
    const form = formOf(screen);
    for (const [name, each] of Object.entries(choices)) offer(fieldNamed(form, name), each);
    if (screen === "plan" && awaited) {
      values = { varied: awaited.varied ?? "", also_varied: awaited.also_varied ?? "", ...values };
      awaited = null;
    }
    fill(form, values);
    showOnly(form, shown);
    changed(form); // Shiny sends nothing if no value differs
  },
  status: (message) => message.serial === screenNamed(message.screen).dataset.serial && showStatus(screenNamed(message.screen), message),
  part: (message) => showPart(screenNamed(message.screen), message),
  refused: ({ screen, field, text }) => showError(formOf(screen), field, text),
  kept({ count }) {
    hasKept = count > 0;
    document.querySelector("[data-tab=kept] .count").textContent = count ? ` (${count})` : "";
  },
  notice({ text, isError, screen }) {
    notify(text, isError);
    if (screen) goTo(screen);
  },
};
for (const [name, handler] of Object.entries(handlers)) Shiny.addCustomMessageHandler(name, handler);

function goTo(name) {
  showScreen(name);
  record();
  screenNamed(name).querySelector(".result").focus({ preventScroll: true });
}

function openAddress(address) {
  awaited = restore(address);
  changed(formOf("plan"));
}

function press(screen, action) {
  if (action === "skip") return screen.querySelector(".result").focus();
  if (action === "mend") return fieldNamed(screen, screen.dataset.mend).querySelector("input, select, textarea")?.focus();
  const name = screen.querySelector(".name")?.value ?? "";
  Shiny.setInputValue(`${screen.dataset.screen}_button`, { action, name }, { priority: "event" });
}

document.addEventListener("click", (event) => {
  const target = event.target.closest("button, [data-tab]");
  if (!target) return;
  if (target.dataset.tab) {
    event.preventDefault();
    notify("");
    showScreen(target.dataset.tab);
    record();
  } else if (target.dataset.download) download(target);
  else if (target.dataset.action) press(target.closest(".screen"), target.dataset.action);
  else editLayout(target);
});
document.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.matches(".name")) press(event.target.closest(".screen"), "keep");
});
document.addEventListener("submit", (event) => event.preventDefault());
document.addEventListener("change", (event) => {
  if (event.target.type === "file") {
    upload(event.target.closest(".field"), [...event.target.files]);
    event.target.value = ""; // so that the same file can be chosen again, once it is mended
  }
});
document.getElementById("kept-address").addEventListener("change", ({ target }) => {
  if (!target.value.includes("#")) return showError(formOf("kept"), "address", target.value && "That holds no plan. Paste the whole address.");
  openAddress(target.value);
  target.value = "";
  goTo("plan");
});

// A file dropped anywhere goes to the screen's own field. The browser would otherwise leave the page to show it.
document.addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
document.addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  const field = document.querySelector(".screen:not([hidden]) .field:not([hidden]):has(.drop)");
  if (field) upload(field, [...event.dataTransfer.files]);
  else notify("Drop data on the Data screen, and a saved result on the Kept screen.");
});

addEventListener("hashchange", () => openAddress(location.hash));
addEventListener("beforeunload", (event) => hasKept && event.preventDefault());
$(document).on("shiny:disconnected", () => {
  hasKept = false;
  document.getElementById("gone").hidden = false;
  document.querySelector("main").inert = true;
});
