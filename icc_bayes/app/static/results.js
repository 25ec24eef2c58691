// The result beside a form, and how far its work has come.

import { showError } from "./forms.js";

const ownParts = (screen) => [...screen.querySelectorAll("[data-part]:not(.lasting)")];

// A number that is not for the inputs in view is dimmed, and cannot be clicked or copied.
function markStale(screen) {
  for (const part of ownParts(screen)) part.inert = true;
  screen.querySelector(".glance").inert = true;
}

export function showStatus(screen, { state, text, share, field }) {
  screen.dataset.state = state;
  screen.dataset.mend = field ?? "";
  screen.querySelector(".status p").textContent = text;
  const bar = screen.querySelector("progress");
  if (share == null) bar.removeAttribute("value");
  else bar.value = share;
  if (state === "busy") markStale(screen);
  showError(screen.querySelector("form"), field, text);
  if (["busy", "working"].includes(state)) return;
  for (const part of ownParts(screen)) if (part.inert) part.replaceChildren();
  if (!screen.querySelector(".answer") || state === "error") announce(screen, text);
}

export function showPart(screen, { name, html, serial }) {
  const part = screen.querySelector(`[data-part="${name}"]`);
  if (serial !== screen.dataset.serial && !part.matches(".lasting")) return;
  const folds = () => [...part.querySelectorAll("details")];
  const wasOpen = new Map(folds().map((fold) => [fold.firstElementChild.textContent, fold.open]));
  const [typedName, focused] = [part.querySelector(".name")?.value, part.contains(document.activeElement) && document.activeElement.id];
  const isSameResult = !part.inert;
  part.innerHTML = html; // the server's templates have escaped every label
  part.inert = false;
  for (const fold of folds()) fold.open = wasOpen.get(fold.firstElementChild.textContent) ?? fold.open;
  if (typedName && isSameResult) part.querySelector(".name").value = typedName;
  if (focused) document.getElementById(focused)?.focus();
  if (name === "opening") announce(screen, part.querySelector(".answer p")?.textContent ?? "");
}

function announce(screen, text) {
  screen.querySelector(".spoken").textContent = text;
  Object.assign(screen.querySelector(".glance"), { textContent: text, inert: false });
}

let fading;
export function notify(text, isError = false) {
  const notice = Object.assign(document.getElementById("notice"), { textContent: text, className: isError ? "wrong" : "" });
  clearTimeout(fading);
  fading = setTimeout(() => notice.replaceChildren(), 4000 + 60 * text.length);
}
