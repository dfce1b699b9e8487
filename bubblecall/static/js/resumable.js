// Uploads into the library by tus. They outlast a broken connection, and a closed page if the files are chosen again.

import "../vendor/tus/tus.min.js";
import { Refusal, csrfHeaders } from "./api.js";

const AT_ONCE = 3;
const REQUEST_BYTES = 64 << 20; // so that a proxy need not take larger requests
const RETRY_SECONDS = [0, 1, 2, 4, 8, 15, ...Array(20).fill(30)];
const SAMPLED_BYTES = 1 << 14;

// A browser does not tell a file's folder, so some of the content has to tell namesakes apart.
async function fingerprint(file) {
  const middle = Math.floor(file.size / 2);
  const parts = [file.slice(0, SAMPLED_BYTES), file.slice(middle, middle + SAMPLED_BYTES), file.slice(-SAMPLED_BYTES)];
  let hash = 0x811c9dc5; // FNV-1a, since plain HTTP has no crypto.subtle
  for (const byte of new Uint8Array(await new Blob(parts).arrayBuffer())) hash = Math.imul(hash ^ byte, 0x01000193);
  return `upload ${JSON.stringify([file.name, file.size, file.lastModified, hash])}`;
}

// Storage may be full or switched off, which costs only the resuming after a closed page.
function remembered(use) {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
}

function refusalOf(error, file) {
  let message = "The upload was interrupted. Try again, and it will carry on where it stopped.";
  try {
    message = JSON.parse(error.originalResponse.getBody()).error.message;
  } catch {
    if (error.originalResponse) message = `The server answered with status ${error.originalResponse.getStatus()}.`;
  }
  return new Refusal(`${file.name}: ${message}`);
}

function sendFile(file, key, report) {
  return new Promise((resolve, reject) => {
    const upload = new tus.Upload(file, {
      endpoint: "/api/v1/uploads",
      uploadUrl: remembered((storage) => storage.getItem(key)),
      storeFingerprintForResuming: false,
      metadata: { filename: file.name },
      headers: csrfHeaders(),
      chunkSize: REQUEST_BYTES,
      retryDelays: RETRY_SECONDS.map((seconds) => 1000 * seconds),
      onShouldRetry(error) {
        const status = error.originalResponse?.getStatus();
        report({ waiting: true });
        return !status || status === 409 || (status >= 500 && status !== 507);
      },
      onUploadUrlAvailable: () => remembered((storage) => storage.setItem(key, upload.url)),
      onProgress: (sent) => report({ sent, waiting: false }),
      onSuccess: () => resolve(upload.url.split("/").pop()),
      onError: (error) => reject(refusalOf(error, file)),
    });
    upload.start();
  });
}

// Gives the files' ids to `use`. Until that succeeds, another call with the same files sends nothing twice.
// `onProgress` gets {sent, size, waiting}.
export async function withUploaded(files, onProgress, use) {
  const keys = new Set();
  for (const file of files) {
    let key = await fingerprint(file);
    while (keys.has(key)) key += "'";
    keys.add(key);
  }
  const waitingList = [...keys].entries();
  const progress = { sent: 0, size: files.reduce((sum, file) => sum + file.size, 0), waiting: false };
  const ids = [];
  let refusal;
  async function sendNext() {
    for (const [index, key] of waitingList) {
      let before = 0;
      const report = ({ sent = before, waiting }) => {
        Object.assign(progress, { sent: progress.sent + sent - before, waiting });
        before = sent;
        onProgress(progress);
      };
      ids[index] = await sendFile(files[index], key, report).catch((error) => (refusal ??= error));
      if (refusal) return;
    }
  }
  onProgress(progress);
  await Promise.all(Array.from({ length: AT_ONCE }, sendNext));
  if (refusal) throw refusal;
  const result = await use(ids);
  for (const key of keys) remembered((storage) => storage.removeItem(key));
  return result;
}
