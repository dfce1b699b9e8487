// The editable table of which files make which sample.

import { pathOf } from "./folders.js";
import { announce } from "./page.js";
import { sizeText } from "./upload.js";

const body = document.getElementById("samples");
const clone = (id) => document.getElementById(id).content.firstElementChild.cloneNode(true);

// Each is {name, files, group, ploidy, min_count, assembly, metadata}, and `edited` once the user has touched it.
// Its `files` are entries as in the API's list, since samples can share a lane, an archive or a BAM file.
let samples = [];

export const currentSamples = () => samples;

export const filesOf = (some) => [...new Set(some.flatMap((sample) => sample.files.map(({ file }) => file)))];

export const hasBarcodes = (sample) => sample.files.some(({ barcode }) => barcode);

export function setSamples(next) {
  samples = next;
  const files = filesOf(samples);
  const bytes = files.reduce((sum, file) => sum + file.size, 0);
  const heading = `${counted(samples.length, "sample")} from ${counted(files.length, "file")} (${sizeText(bytes)})`;
  document.getElementById("sample-count").textContent = heading;
  document.getElementById("grouping").hidden = !samples.length;
  body.replaceChildren(...samples.map(sampleRow));
  announce(heading);
}

export function unusedName(name, others) {
  const taken = new Set(others.map((sample) => sample.name));
  let candidate = name;
  for (let number = 2; taken.has(candidate); number++) candidate = `${name}_${number}`;
  return candidate;
}

const labelOf = ({ file, member }) => member ?? pathOf(file);

function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

function sampleRow(sample, index) {
  const row = clone("sample-row");
  for (const input of row.querySelectorAll("[data-key]")) {
    const { key, label } = input.dataset;
    const property = input.type === "checkbox" ? "checked" : "value";
    input[property] = sample[key] ?? "";
    input.setAttribute("aria-label", `${label} of sample ${index + 1}`);
    input.addEventListener("change", () => {
      sample[key] = property === "value" ? input.value.trim() : input.checked;
      sample.edited = true;
      // Redrawing waits until the browser has moved the focus on.
      if (key === "name") setTimeout(joinNamesake, 0, sample);
    });
  }
  row.querySelector("[data-key=assembly]").disabled = hasBarcodes(sample) && !sample.assembly;
  for (const barcode of new Set(sample.files.map((entry) => entry.barcode))) {
    const entries = sample.files.filter((entry) => entry.barcode === barcode);
    row.querySelector(".files").append(...(barcode ? [laneRow(sample, entries)] : entries.map((entry) => fileRow(sample, entry))));
  }
  return row;
}

// The files of one barcode come and go together, because a lane is read with both its mates.
function laneRow(sample, entries) {
  const row = clone("lane-row");
  const [{ barcode }] = entries;
  row.querySelector("code").textContent = barcode;
  row.querySelector("span").textContent = `in ${entries.map(labelOf).join(", ")}`;
  row.querySelector("button").setAttribute("aria-label", `Remove barcode ${barcode}`);
  row.querySelector("button").addEventListener("click", () => takeOut(sample, entries, []));
  return row;
}

function fileRow(sample, entry) {
  const { file } = entry;
  const row = clone("file-row");
  const part = [entry.sm && `SM:${entry.sm}`, entry.member && `in ${file.name}`].filter(Boolean).join(" ");
  row.querySelector("span").textContent = labelOf(entry);
  row.querySelector("small").textContent = (part || sizeText(file.size)) + (entry.checksum ? ", with checksum" : "");
  const [split, remove] = row.querySelectorAll("button");
  split.hidden = sample.files.length < 2;
  for (const button of [split, remove]) button.setAttribute("aria-label", `${button.textContent} ${labelOf(entry)}`);
  remove.addEventListener("click", () => takeOut(sample, [entry], []));
  split.addEventListener("click", () => {
    const name = unusedName(labelOf(entry).split("/").pop().replace(/(\.(f(ast)?[aq]|fna|[bs]am|cram))?(\.(gz|bz2|xz|zst))?$/i, ""), samples);
    takeOut(sample, [entry], [{ ...sample, name, files: [entry], edited: true }]);
  });
  return row;
}

// Take files out of their sample, and put the samples `added` after that one.
function takeOut(sample, entries, added) {
  Object.assign(sample, { files: sample.files.filter((other) => !entries.includes(other)), edited: true });
  const at = samples.indexOf(sample);
  setSamples(samples.toSpliced(at + 1, 0, ...added).filter((other) => other.files.length));
  focusRow(at);
}

function joinNamesake(sample) {
  const namesake = samples.find((other) => other !== sample && other.name === sample.name);
  if (!namesake || !sample.name || !samples.includes(sample)) return;
  Object.assign(namesake, { files: [...namesake.files, ...sample.files], edited: true });
  setSamples(samples.filter((other) => other !== sample));
  focusRow(samples.indexOf(namesake));
}

function confirmOnEnter(event) {
  if (event.key !== "Enter" || !event.target.matches("input")) return;
  event.preventDefault(); // it would submit the job halfway through an edit
  event.target.dispatchEvent(new Event("change"));
}

function focusRow(index) {
  (body.rows[Math.min(index, samples.length - 1)]?.querySelector("input") ?? document.getElementById("reads")).focus();
}

body.addEventListener("keydown", confirmOnEnter);
