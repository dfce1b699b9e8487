// The library's page: adding and deleting files.

import { ROOT, Refusal, onSubmit, send } from "./api.js";
import { droppedFiles, isInFolder, isWanted } from "./folders.js";
import { uploadToLibrary } from "./upload.js";

const form = document.getElementById("add-files");
const input = form.elements.files;
let chosen = [];

onSubmit(form, async () => {
  input.disabled = true;
  try {
    if (!chosen.length) throw new Refusal("That folder holds no files of reads.");
    return await uploadToLibrary(form, chosen, () => `${ROOT}/library`);
  } finally {
    Object.assign(input, { disabled: false, value: "" });
  }
});

function add(files) {
  chosen = files.filter((file) => !isInFolder(file) || isWanted(file.name));
  form.requestSubmit();
}

input.addEventListener("change", () => input.files.length && add([...input.files]));

for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, async (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    form.querySelector(".drop").classList.toggle("over", type === "dragover" && !input.disabled);
    if (type === "drop" && !input.disabled) add(await droppedFiles(event));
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
