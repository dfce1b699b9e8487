// Uploads into the library by tus. They outlast a broken connection, and a closed page if the files are chosen again.

import "../vendor/tus/tus.min.js";
import { ROOT, Refusal, csrfHeaders, send } from "./api.js";
import { pathOf } from "./folders.js";

const AT_ONCE = 3;
const REQUEST_BYTES = 64 << 20; // so that a proxy need not take larger requests
const RETRY_SECONDS = [0, 1, 2, 4, 8, 15, ...Array(20).fill(30)];
const SAMPLED_BYTES = 1 << 14;

// The key by which the server knows each file's upload, by the file's fingerprint. Storage keeps a copy.
const uploadKeys = new Map();

// A browser does not tell the folder of a file that is chosen by itself, so some of the content has to tell namesakes apart.
async function fingerprint(file) {
  const middle = Math.floor(file.size / 2);
  const parts = [file.slice(0, SAMPLED_BYTES), file.slice(middle, middle + SAMPLED_BYTES), file.slice(-SAMPLED_BYTES)];
  let hash = 0x811c9dc5; // FNV-1a, since plain HTTP has no crypto.subtle
  for (const byte of new Uint8Array(await new Blob(parts).arrayBuffer())) hash = Math.imul(hash ^ byte, 0x01000193);
  return `upload ${JSON.stringify([file.name, file.size, file.lastModified, hash])}`;
}

async function distinctFingerprints(files) {
  const prints = new Set();
  for (const file of files) {
    let print = await fingerprint(file);
    while (prints.has(print)) print += "'";
    prints.add(print);
  }
  return [...prints];
}

// Storage may be full or switched off, which costs only the resuming after a closed page.
function remembered(use) {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
}

// The first release kept an upload's address, whose last part serves as its key.
function uploadKey(print) {
  const known = uploadKeys.get(print) ?? remembered((storage) => storage.getItem(print))?.split("/").pop();
  const key = known ?? crypto.getRandomValues(new Uint32Array(4)).join("-");
  uploadKeys.set(print, key);
  remembered((storage) => storage.setItem(print, key));
  return key;
}

function forget(print) {
  uploadKeys.delete(print);
  remembered((storage) => storage.removeItem(print));
}

// No answer, or one that a proxy gives while the service restarts or is busy.
function isPassing(status) {
  return !status || [408, 409, 423, 429].includes(status) || (status >= 500 && status !== 507);
}

// The ids of all the uploads. The server finds room for all of them or for none, before any byte is sent.
async function announce(files, prints, report) {
  const listed = files.map((file, index) => ({ name: pathOf(file), size: file.size, key: uploadKey(prints[index]) }));
  for (let tries = 0; ; tries++) {
    try {
      return (await send("POST", `${ROOT}/api/v1/files`, { files: listed })).items.map((file) => file.id);
    } catch (refusal) {
      if (!isPassing(refusal.status) || tries === RETRY_SECONDS.length) {
        throw new Refusal(`${files.length > 1 ? `These ${files.length} files` : files[0].name}: ${refusal.message}`);
      }
      report({ waiting: true });
      await new Promise((resolve) => setTimeout(resolve, 1000 * RETRY_SECONDS[tries]));
    }
  }
}

function refusalOf(error, file) {
  const response = error.originalResponse;
  let message = "The upload was interrupted. Try again, and it will carry on where it stopped.";
  try {
    message = JSON.parse(response.getBody()).error.message;
  } catch {
    if (!isPassing(response?.getStatus())) message = `The server answered with status ${response.getStatus()}.`;
  }
  return new Refusal(`${file.name}: ${message}`);
}

// tus gets no `endpoint`. With one, it would start a new upload whenever its HEAD failed, even with a 502.
function sendFile(file, id, report) {
  return new Promise((resolve, reject) => {
    new tus.Upload(file, {
      uploadUrl: `${ROOT}/api/v1/uploads/${id}`,
      storeFingerprintForResuming: false,
      headers: csrfHeaders(),
      chunkSize: REQUEST_BYTES,
      retryDelays: RETRY_SECONDS.map((seconds) => 1000 * seconds),
      onShouldRetry(error) {
        report({ waiting: true });
        return isPassing(error.originalResponse?.getStatus());
      },
      onProgress: (sent) => report({ sent, waiting: false }),
      onSuccess: resolve,
      onError: (error) => reject(refusalOf(error, file)),
    }).start();
  });
}

// Gives the files' ids to `use`. Until that succeeds, another call with the same files sends nothing twice.
// `onProgress` gets {sent, size, waiting}.
export async function withUploaded(files, onProgress, use) {
  const progress = { sent: 0, size: files.reduce((sum, file) => sum + file.size, 0), waiting: false };
  function reporter() {
    let before = 0;
    return ({ sent = before, waiting }) => {
      Object.assign(progress, { sent: progress.sent + sent - before, waiting });
      before = sent;
      onProgress(progress);
    };
  }
  const prints = await distinctFingerprints(files);
  onProgress(progress);
  const ids = files.length ? await announce(files, prints, reporter()) : [];
  const waitingList = files.entries();
  let refusal;
  async function sendNext() {
    for (const [index, file] of waitingList) {
      await sendFile(file, ids[index], reporter()).catch((error) => (refusal ??= error));
      if (refusal) return;
    }
  }
  await Promise.all(Array.from({ length: AT_ONCE }, sendNext));
  if (refusal) throw refusal;
  const result = await use(ids);
  prints.forEach(forget);
  return result;
}
