// Sending a form's files, with a progress bar.

import { ROOT, send } from "./api.js";
import { withUploaded } from "./resumable.js";

const ID_FIELDS = { reads: "file_ids", reference: "reference_id" };

export function sizeText(bytes) {
  const power = Math.min(4, Math.floor(Math.log10(bytes || 1) / 3));
  return `${(bytes / 1000 ** power).toFixed(power ? 1 : 0)} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

// Puts the files in the library, and gives their ids to `use`.
export async function uploadToLibrary(form, files, use) {
  const panel = form.querySelector("[data-uploading]");
  const warn = (event) => event.preventDefault();
  function show({ sent, size, waiting }) {
    panel.querySelector("progress").value = size ? sent / size : 1;
    const state = waiting ? "The connection is lost. Trying again…" : "Keep this page open.";
    panel.querySelector("label").textContent = `Uploaded ${sizeText(sent)} of ${sizeText(size)}. ${state}`;
  }
  panel.hidden = !files.length;
  addEventListener("beforeunload", warn);
  try {
    return await withUploaded(files, show, use);
  } finally {
    panel.hidden = true;
    removeEventListener("beforeunload", warn);
  }
}

// Makes a job. `fields` is an object of texts, and `parts` a list of [field name, File or text].
export function upload(form, url, fields, parts) {
  const uploads = parts.filter(([, value]) => value instanceof File);
  return uploadToLibrary(form, uploads.map(([, file]) => file), async (ids) => {
    const body = new FormData();
    uploads.forEach(([name], index) => body.append(ID_FIELDS[name], ids[index]));
    for (const [name, value] of [...Object.entries(fields), ...parts]) if (!(value instanceof File)) body.append(name, value);
    const job = await send("POST", url, body);
    // The job holds its files now. Those that leave the library go when it does.
    const unkept = ids.filter((_, index) => uploads[index][0] !== "reads" || !form.elements.keep.checked);
    await Promise.allSettled(unkept.map((id) => send("DELETE", `${ROOT}/api/v1/files/${id}`)));
    return job;
  });
}
