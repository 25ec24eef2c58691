// Uploads and downloads.

import { showError } from "./forms.js";
import { notify } from "./results.js";

const { token, uploadLimit, tooLarge } = document.body.dataset;
const route = (rest) => `${token}/visits/${Shiny.shinyapp.config.sessionId}/${rest}`;
const UNREACHABLE = "The app could not be reached. Check that it is still running in its terminal.";

export async function upload(field, files) {
  const [form, screen] = [field.closest("form"), field.closest(".screen").dataset.screen];
  showError(form, null, "");
  for (const file of field.dataset.kind === "files" ? files : files.slice(0, 1)) {
    let refusal = tooLarge;
    if (file.size <= Number(uploadLimit)) {
      field.querySelector(".drop span").textContent = `Taking in ${file.name}…`;
      const address = route(`upload/${screen}/${field.dataset.field}?name=${encodeURIComponent(file.name)}`);
      refusal = await fetch(address, { method: "POST", body: file }).then((reply) => reply.text(), () => UNREACHABLE);
    }
    field.querySelector(".drop span").textContent = refusal ? "Choose another file" : `${file.name}. Drop in or choose another`;
    if (refusal) showError(form, field.dataset.field, refusal);
  }
}

export async function download(button) {
  if (button.ariaBusy) return;
  button.ariaBusy = "true";
  try {
    const reply = await fetch(route(`download/${button.dataset.download}`));
    if (!reply.ok) return notify(await reply.text(), true);
    const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(await reply.blob()) });
    link.download = decodeURIComponent(reply.headers.get("content-disposition").split("''")[1]);
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  } catch {
    notify(UNREACHABLE, true);
  } finally {
    button.ariaBusy = null;
  }
}
