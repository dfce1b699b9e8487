// The library's page: adding and deleting files.

import { ROOT, onSubmit, send } from "./api.js";
import { uploadToLibrary } from "./upload.js";

const form = document.getElementById("add-files");
const input = form.elements.files;

onSubmit(form, async () => {
  input.disabled = true;
  try {
    return await uploadToLibrary(form, [...input.files], () => `${ROOT}/library`);
  } finally {
    Object.assign(input, { disabled: false, value: "" });
  }
});
input.addEventListener("change", () => input.files.length && form.requestSubmit());

for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    form.querySelector(".drop").classList.toggle("over", type === "dragover" && !input.disabled);
    if (type !== "drop" || input.disabled) return;
    input.files = event.dataTransfer.files;
    form.requestSubmit();
  });
}

// On the document, because the list of unfinished files replaces its buttons as it refreshes.
document.addEventListener("click", async ({ target }) => {
  if (!target.dataset.delete || !confirm(target.dataset.question)) return;
  try {
    await send("DELETE", `${ROOT}/api/v1/files/${target.dataset.delete}`);
    location.reload();
  } catch (refusal) {
    Object.assign(form.querySelector("[data-problem]"), { textContent: refusal.message, hidden: false }).focus();
  }
});
