// The form that makes a job.

import { ROOT, onSubmit, refuseField, send, setProblem } from "./api.js";
import { parameters } from "./parameters.js";
import { currentSamples, filesOf, hasBarcodes, setSamples, unusedName } from "./samples.js";
import { upload } from "./upload.js";

const form = document.getElementById("new-job");
const { reads, sheet, reference } = form.elements;
const dropSheet = document.getElementById("drop-sheet");

// Groupings run one after another, and submitting waits for the last.
let grouping = Promise.resolve();
let sheetRefusal = null;

// Each is a File, or {name, size, libraryId} for one that the server has already.
export function addFiles(files) {
  setProblem(reads.closest("[data-field]"), "");
  grouping = grouping.then(() => regroup(files)).catch((refusal) => setProblem(reads.closest("[data-field]"), refusal.message));
}

async function grouped(files, sheetFile) {
  const body = new FormData();
  body.append("names", JSON.stringify(files.map((file) => file.name)));
  if (sheetFile) body.append("sheet", sheetFile);
  const { samples, warnings } = await send("POST", `${ROOT}/form/samples`, body);
  Object.assign(document.getElementById("sheet-warning"), { textContent: warnings.join(" "), hidden: !warnings.length });
  const entryOf = (listed) => ({ file: files[listed.file ?? listed], barcode: listed.barcode });
  return samples.map((sample) => ({ ...sample, files: sample.files.map(entryOf) }));
}

// A sheet decides everything. Without one, samples that the user has edited stay, and names group the rest.
// Barcodes go with their sheet.
async function regroup(added) {
  const withAdded = (samples) => [...filesOf(samples), ...added];
  const [sheetFile] = sheet.files;
  dropSheet.hidden = !sheetFile;
  sheetRefusal = null;
  try {
    if (sheetFile && withAdded(currentSamples()).length) return setSamples(await grouped(withAdded(currentSamples()), sheetFile));
  } catch (refusal) {
    sheetRefusal = refuseField("sheet", refusal.fields[0]?.message ?? refusal.message);
  } finally {
    setProblem(sheet.closest("[data-field]"), sheetRefusal?.message ?? "");
  }
  const samples = currentSamples().filter((sample) => sample.edited && !hasBarcodes(sample));
  for (const sample of await grouped(withAdded(currentSamples().filter((sample) => !samples.includes(sample))))) {
    samples.push({ ...sample, name: unusedName(sample.name, samples) });
  }
  setSamples(samples);
}

function described(sample, indexOf) {
  const number = (text) => (/^\d+$/.test(text) ? Number(text) : text || null);
  return {
    name: sample.name,
    files: sample.files.map(({ file, barcode }) => (barcode ? { file: indexOf.get(file), barcode } : indexOf.get(file))),
    group: sample.group || null,
    ploidy: number(sample.ploidy),
    min_count: number(sample.min_count),
    assembly: sample.assembly,
  };
}

async function submit() {
  await grouping;
  if (sheetRefusal) throw sheetRefusal;
  const files = filesOf(currentSamples());
  if (!files.length) throw refuseField("reads", "add at least one file of reads");
  // The API numbers uploads first, and then the files that it has already.
  const [uploads, stored] = [files.filter((file) => !file.libraryId), files.filter((file) => file.libraryId)];
  const indexOf = new Map([...uploads, ...stored].map((file, index) => [file, index]));
  const draft = { parameters: parameters(), samples: currentSamples().map((sample) => described(sample, indexOf)) };
  await send("POST", `${ROOT}/form/check`, { ...draft, has_reference: reference.files.length > 0 });
  const fields = { parameters: JSON.stringify(draft.parameters), samples: JSON.stringify(draft.samples), name: form.elements.name.value };
  const job = await upload(form, `${ROOT}/api/v1/jobs`, fields, [
    ...uploads.map((file) => ["reads", file]),
    ...stored.map((file) => ["file_ids", file.libraryId]),
    ...[...reference.files].map((file) => ["reference", file]),
  ]);
  return `${ROOT}/jobs/${job.id}`;
}

// A sheet that comes along with the reads is taken for what it is.
function take(files) {
  const isSheet = (file) => /\.(csv|tsv|xlsx)$/i.test(file.name);
  if (files.some(isSheet)) {
    const chosen = new DataTransfer();
    chosen.items.add(files.find(isSheet));
    sheet.files = chosen.files;
  }
  addFiles(files.filter((file) => !isSheet(file)));
}

async function filesIn(entry) {
  if (entry.isFile) return entry.name.startsWith(".") ? [] : [await new Promise((...settle) => entry.file(...settle))];
  const reader = entry.createReader();
  const entries = [];
  for (let batch; (batch = await new Promise((...settle) => reader.readEntries(...settle))).length; ) entries.push(...batch);
  entries.sort((one, other) => one.name.localeCompare(other.name, "en", { numeric: true }));
  return (await Promise.all(entries.map(filesIn))).flat();
}

// Anywhere on the page will do, since a near miss would otherwise open the file and lose the form.
async function onDrag(event) {
  if (!event.dataTransfer.types.includes("Files") || event.target.matches?.("#sheet, #reference")) return;
  event.preventDefault();
  document.getElementById("drop").classList.toggle("over", event.type === "dragover");
  if (event.type !== "drop") return;
  const dropped = [...event.dataTransfer.items].filter((item) => item.kind === "file").map((item) => {
    const entry = item.webkitGetAsEntry();
    return entry?.isDirectory ? filesIn(entry) : [item.getAsFile()];
  });
  take((await Promise.all(dropped)).flat());
}

for (const type of ["dragover", "dragleave", "drop"]) document.addEventListener(type, onDrag);
reads.addEventListener("change", () => {
  take([...reads.files]);
  reads.value = "";
});
sheet.addEventListener("change", () => addFiles([]));
dropSheet.addEventListener("click", () => {
  sheet.value = "";
  sheet.focus();
  addFiles([]);
});
onSubmit(form, submit);
