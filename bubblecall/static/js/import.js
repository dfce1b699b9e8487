// Choosing files in one of the server's folders.

import { ROOT, Refusal, onSubmit, send } from "./api.js";

const form = document.getElementById("import");

form.querySelector("[data-all]").addEventListener("change", ({ target }) => {
  for (const box of form.querySelectorAll("[name=paths]")) box.checked = target.checked;
});

onSubmit(form, async () => {
  const paths = new FormData(form).getAll("paths");
  if (!paths.length) throw new Refusal("Choose at least one file or folder.");
  await send("POST", `${ROOT}/api/v1/imports/${encodeURIComponent(form.dataset.folder)}`, { paths });
  return `${ROOT}/library`;
});
