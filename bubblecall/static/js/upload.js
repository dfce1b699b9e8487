// Sending a form's files, with a progress bar.

import { send } from "./api.js";

// `fields` is an object of texts, and `files` a list of [field name, File].
export async function upload(form, url, fields, files) {
  const body = new FormData();
  for (const [name, value] of [...Object.entries(fields), ...files]) body.append(name, value);
  const panel = form.querySelector("[data-uploading]");
  const warn = (event) => event.preventDefault();
  panel.hidden = false;
  addEventListener("beforeunload", warn);
  try {
    return await send("POST", url, body, (share) => (panel.querySelector("progress").value = share));
  } finally {
    panel.hidden = true;
    removeEventListener("beforeunload", warn);
  }
}
