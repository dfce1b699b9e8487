// Which samples the form's files make. The server decides, and the user's own changes stand.

import { ROOT, send } from "./api.js";
import { pathOf } from "./folders.js";
import { lookAt } from "./peeks.js";
import { currentSamples, hasBarcodes, setSamples, unusedName } from "./samples.js";

const status = document.getElementById("looking");
const notes = document.getElementById("sheet-warning");

// Every file that was added, also those that no sample has, such as lists of checksums: {id, seen} by the file.
const given = new Map();
let lastId = 0;
let offered = []; // the entries of the last grouping
const removed = new Set(); // the keys of those that the user took out

const keyOf = ({ file, member, sm }) => JSON.stringify([given.get(file)?.id, member, sm]);
const entriesOf = (samples) => samples.flatMap((sample) => sample.files);

export async function addToDelivery(files) {
  const show = (done) => Object.assign(status, { textContent: `Looking into the files: ${done} of ${files.length}…`, hidden: !files.length });
  show(0);
  try {
    const seen = await lookAt(files, show);
    files.forEach((file, index) => given.set(file, { id: ++lastId, seen: seen[index] }));
  } finally {
    status.hidden = true;
  }
}

// After a refusal. A list of checksums may come before its files.
export function takeFromDelivery(files) {
  for (const file of files) if (given.get(file)?.seen.peek?.kind !== "checksums") given.delete(file);
}

// A sheet decides everything. Without one, samples that the user has edited stay. Barcodes go with their sheet.
export async function regroup(sheetFile) {
  forgetRemoved();
  const samples = sheetFile ? [] : currentSamples().filter((sample) => sample.edited && !hasBarcodes(sample));
  const settled = new Set([...removed, ...entriesOf(samples).map(keyOf)]);
  showNotes([]);
  for (const sample of given.size ? await askServer(sheetFile) : []) {
    const files = sample.files.filter((entry) => !settled.has(keyOf(entry)));
    if (files.length) samples.push({ ...sample, files, name: unusedName(sample.name, samples) });
  }
  offered = entriesOf(samples);
  setSamples(samples);
}

function forgetRemoved() {
  const current = entriesOf(currentSamples());
  const [keys, files] = [new Set(current.map(keyOf)), new Set(current.map(({ file }) => file))];
  for (const entry of offered) if (!keys.has(keyOf(entry))) removed.add(keyOf(entry));
  for (const { file } of offered) if (!files.has(file)) given.delete(file);
}

async function askServer(sheetFile) {
  const files = [...given.keys()];
  const body = new FormData();
  body.append("names", JSON.stringify(files.map(pathOf)));
  body.append("seen", JSON.stringify([...given.values()].map(({ seen }) => seen)));
  if (sheetFile) body.append("sheet", sheetFile);
  const { samples, warnings } = await send("POST", `${ROOT}/form/samples`, body);
  showNotes(warnings);
  const entryOf = (listed) => (Number.isInteger(listed) ? { file: files[listed] } : { ...listed, file: files[listed.file] });
  return samples.map((sample) => ({ ...sample, files: sample.files.map(entryOf) }));
}

function showNotes(warnings) {
  notes.replaceChildren(...warnings.map((textContent) => Object.assign(document.createElement("p"), { textContent })));
  notes.hidden = !warnings.length;
}
