// The form that makes a job.

import { ROOT, onSubmit, refuseField, send, setProblem } from "./api.js";
import { droppedFiles, isInFolder, isWanted, tidied } from "./folders.js";
import { addToDelivery, regroup, takeFromDelivery } from "./grouping.js";
import { parameters } from "./parameters.js";
import { currentSamples, filesOf } from "./samples.js";
import { upload } from "./upload.js";

const form = document.getElementById("new-job");
const { reads, folder, sheet, reference } = form.elements;
const dropSheet = document.getElementById("drop-sheet");

// Groupings run one after another, and submitting waits for the last.
let grouping = Promise.resolve();
let sheetRefusal = null;

// Each is a File, or {name, size, libraryId} for one that the server has already.
export function addFiles(files) {
  setProblem(reads.closest("[data-field]"), "");
  grouping = grouping
    .then(() => addToDelivery(files))
    .then(regroupBySheet)
    .catch((refusal) => {
      takeFromDelivery(files);
      setProblem(reads.closest("[data-field]"), refusal.fields?.[0]?.message ?? refusal.message);
    });
}

// A sheet that does not fit the files yet leaves them grouped as without it.
async function regroupBySheet() {
  const [sheetFile] = sheet.files;
  dropSheet.hidden = !sheetFile;
  sheetRefusal = null;
  try {
    if (sheetFile) return await regroup(sheetFile);
  } catch (refusal) {
    sheetRefusal = refuseField("sheet", refusal.fields[0]?.message ?? refusal.message);
  } finally {
    setProblem(sheet.closest("[data-field]"), sheetRefusal?.message ?? "");
  }
  await regroup();
}

function described(sample, indexOf) {
  const number = (text) => (/^\d+$/.test(text) ? Number(text) : text || null);
  return {
    name: sample.name,
    files: sample.files.map((entry) => ({ ...entry, file: indexOf.get(entry.file) })),
    group: sample.group || null,
    ploidy: number(sample.ploidy),
    min_count: number(sample.min_count),
    assembly: sample.assembly,
    metadata: sample.metadata,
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

// A sheet that comes along with the reads is taken for what it is. Tables inside a folder are mostly reports.
function take(files) {
  const isSheet = (file) => /\.(csv|tsv|xlsx)$/i.test(file.name) && !isInFolder(file) && !isWanted(file.name);
  if (files.some(isSheet)) {
    const chosen = new DataTransfer();
    chosen.items.add(files.find(isSheet));
    sheet.files = chosen.files;
  }
  addFiles(files.filter((file) => !isSheet(file)));
}

// Anywhere on the page will do, since a near miss would otherwise open the file and lose the form.
async function onDrag(event) {
  if (!event.dataTransfer.types.includes("Files") || event.target.matches?.("#sheet, #reference")) return;
  event.preventDefault();
  document.getElementById("drop").classList.toggle("over", event.type === "dragover");
  if (event.type === "drop") take(await droppedFiles(event));
}

for (const type of ["dragover", "dragleave", "drop"]) document.addEventListener(type, onDrag);
for (const input of [reads, folder]) {
  input.addEventListener("change", () => {
    take(tidied([...input.files]));
    input.value = "";
  });
}
document.getElementById("choose-folder").addEventListener("click", () => folder.click());
sheet.addEventListener("change", () => addFiles([]));
dropSheet.addEventListener("click", () => {
  sheet.value = "";
  sheet.focus();
  addFiles([]);
});
onSubmit(form, submit);
