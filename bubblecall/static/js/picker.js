// Choosing library files for a new job.

import { ROOT, send } from "./api.js";
import { currentSamples, filesOf } from "./samples.js";
import { addFiles } from "./submit.js";
import { sizeText } from "./upload.js";

const SHOWN = 500;
const dialog = document.getElementById("picker");
const [search, all, rows, status, add] = ["[type=search]", "[data-all]", "tbody", "[role=status]", "[data-add]"].map((part) => dialog.querySelector(part));
const chosen = new Map(); // by id; a choice outlasts the search that it was made in

function showCount() {
  add.disabled = !chosen.size;
  add.textContent = chosen.size ? `Add ${chosen.size} ${chosen.size === 1 ? "file" : "files"}` : "Add files";
}

function rowOf(file, added) {
  const name = file.folder ? `${file.folder}/${file.name}` : file.name;
  const row = dialog.querySelector("template").content.firstElementChild.cloneNode(true);
  const box = Object.assign(row.querySelector("input"), { checked: added || chosen.has(file.id), disabled: added });
  box.addEventListener("change", () => {
    if (box.checked) chosen.set(file.id, { name, size: file.size, libraryId: file.id });
    else chosen.delete(file.id);
    showCount();
  });
  row.querySelector("span").textContent = name;
  Object.assign(row.querySelector(".badge"), { hidden: !file.damage, title: file.damage ?? "" });
  row.cells[1].textContent = sizeText(file.size);
  row.cells[2].textContent = new Date(file.created_at).toLocaleDateString([], { dateStyle: "medium" });
  return row;
}

async function list() {
  const name = search.value;
  try {
    const { items, total } = await send("GET", `${ROOT}/api/v1/files?${new URLSearchParams({ name, limit: SHOWN })}`);
    if (name !== search.value) return;
    const added = new Set(filesOf(currentSamples()).map((file) => file.libraryId));
    rows.replaceChildren(...items.map((file) => rowOf(file, added.has(file.id))));
    all.checked = false;
    if (total > SHOWN) status.textContent = `These are the newest ${SHOWN} of ${total}. Search for the others.`;
    else status.textContent = total ? "" : name ? "No file matches." : "Your library is empty. Files that you upload are kept in it.";
  } catch (refusal) {
    status.textContent = refusal.message;
  }
}

document.getElementById("open-picker").addEventListener("click", () => {
  chosen.clear();
  showCount();
  dialog.showModal();
  list();
});
search.addEventListener("input", list);
// Enter in a field would submit the job around the dialog.
dialog.addEventListener("keydown", (event) => event.key === "Enter" && event.target.matches("input") && event.preventDefault());
all.addEventListener("change", () => {
  for (const box of rows.querySelectorAll("input:enabled")) if (box.checked !== all.checked) box.click();
});
dialog.querySelector("[data-close]").addEventListener("click", () => dialog.close());
add.addEventListener("click", () => {
  addFiles([...chosen.values()].sort((one, other) => one.name.localeCompare(other.name, "en", { numeric: true })));
  dialog.close();
});
