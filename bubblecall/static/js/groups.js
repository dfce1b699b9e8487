// Labelling a job's samples.

import { ROOT, onSubmit, send } from "./api.js";
import { announce } from "./page.js";

const form = document.getElementById("labels");
const inputs = [...document.querySelectorAll("[data-sample]")];
const sampleOf = (input) => JSON.parse(input.dataset.sample);

function fill() {
  const wanted = document.getElementById("containing").value.toLowerCase();
  const chosen = inputs.filter((input) => sampleOf(input).toLowerCase().includes(wanted));
  for (const input of chosen) input.value = document.getElementById("bulk-label").value;
  announce(`${chosen.length} samples labelled`);
}

async function fillFromColumn({ target }) {
  if (!target.value) return;
  const { groups } = await send("GET", `${ROOT}/api/v1/jobs/${form.dataset.job}/groups?${new URLSearchParams({ column: target.value })}`);
  for (const input of inputs) input.value = Object.hasOwn(groups, sampleOf(input)) ? groups[sampleOf(input)] : "";
  announce(`${Object.keys(groups).length} samples labelled`);
}

async function save() {
  const groups = Object.fromEntries(inputs.map((input) => [sampleOf(input), input.value]));
  await send("PUT", `${ROOT}/api/v1/jobs/${form.dataset.job}/groups`, { groups });
  const next = new URL(location.href);
  for (const name of ["group", "against", "page"]) next.searchParams.delete(name);
  next.hash = "";
  return next;
}

document.getElementById("fill")?.addEventListener("click", fill);
document.getElementById("column")?.addEventListener("change", fillFromColumn);
if (form) onSubmit(form, save);
