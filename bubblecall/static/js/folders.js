// Files that come in folders. Each keeps its path there, by which the server tells samples apart.

const paths = new WeakMap();
const wantedName = new RegExp(document.querySelector("[data-wanted-name]")?.dataset.wantedName ?? "", "i");

export const pathOf = (file) => paths.get(file) ?? (file.webkitRelativePath || file.name);

export const isInFolder = (file) => pathOf(file).includes("/");

// Reads, archives and lists of checksums, by their names.
export const isWanted = (path) => wantedName.test(path.split("/").pop());

const isHidden = (file) => isInFolder(file) && /\/\.|(^|\/)__MACOSX\//.test(pathOf(file));

// Without hidden ones. A folder's come in the order of their paths.
export function tidied(files) {
  const shown = files.filter((file) => !isHidden(file));
  const inOrder = shown.filter(isInFolder).sort((one, other) => pathOf(one).localeCompare(pathOf(other), "en", { numeric: true }));
  return [...shown.filter((file) => !isInFolder(file)), ...inOrder];
}

// Call it while the event lasts.
export async function droppedFiles(event) {
  const dropped = [...event.dataTransfer.items].filter((item) => item.kind === "file").map((item) => {
    const entry = item.webkitGetAsEntry();
    return entry?.isDirectory ? filesIn(entry) : [item.getAsFile()];
  });
  return tidied((await Promise.all(dropped)).flat());
}

async function filesIn(entry) {
  if (entry.isFile) {
    const file = await new Promise((...settle) => entry.file(...settle));
    paths.set(file, entry.fullPath.slice(1));
    return [file];
  }
  const reader = entry.createReader();
  const entries = [];
  for (let batch; (batch = await new Promise((...settle) => reader.readEntries(...settle))).length; ) entries.push(...batch);
  return (await Promise.all(entries.map(filesIn))).flat();
}
