// Letting the server see the first bytes of files, from which it tells mates, lanes and samples.

import { ROOT, send } from "./api.js";
import { membersOf } from "./archives.js";
import { isInFolder, isWanted, pathOf } from "./folders.js";

const AT_ONCE = 4;
const PEEK_BYTES = JSON.parse(document.querySelector("[data-peek-bytes]").dataset.peekBytes);

async function peek({ name, size, first }) {
  const query = new URLSearchParams({ name: name.split("/").pop(), size });
  for (const count of PEEK_BYTES) {
    const seen = await send("POST", `${ROOT}/form/peek?${query}`, new Blob([await first(count)]));
    if (seen) return seen;
  }
  return {};
}

async function look(file) {
  if (file.libraryId) return { library_id: file.libraryId };
  if (isInFolder(file) && !isWanted(pathOf(file))) return { peek: { kind: "other" } };
  const seen = { peek: await peek({ name: file.name, size: file.size, first: (count) => file.slice(0, count) }), members: {} };
  if (seen.peek.kind !== "archive") return seen;
  for await (const member of membersOf(file)) {
    seen.members[member.name] = member.link ? { kind: "link" } : isWanted(member.name) ? await peek(member) : { kind: "other" };
  }
  return seen;
}

// What the server needs to know of each file. `onProgress` gets how many are done.
export async function lookAt(files, onProgress) {
  const waitingList = files.entries();
  const seen = [];
  let done = 0;
  async function lookAtNext() {
    for (const [index, file] of waitingList) {
      seen[index] = await look(file);
      onProgress(++done);
    }
  }
  await Promise.all(Array.from({ length: AT_ONCE }, lookAtNext));
  return seen;
}
