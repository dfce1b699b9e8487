// Every request that a page's script makes to change something, and how a form shows a refusal.

// What every address of the service starts with: nothing, or a path such as /bubblecall.
export const ROOT = new URL("../..", import.meta.url).pathname.slice(0, -1);

export class Refusal extends Error {
  // `fields` are {field, message}, as in the API's errors. `status` is the answer's, if there was one.
  constructor(message, fields = [], status = 0) {
    super(message);
    Object.assign(this, { fields, status });
  }
}

// Without accounts, a page has no token and needs none.
export function csrfHeaders() {
  const token = document.querySelector("[data-csrf]")?.dataset.csrf;
  return token ? { "X-CSRF-Token": token } : {};
}

// `body` is FormData, a Blob, or something to send as JSON.
export function send(method, url, body) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open(method, url);
    request.responseType = "json";
    request.setRequestHeader("Accept", "application/json");
    for (const header of Object.entries(csrfHeaders())) request.setRequestHeader(...header);
    request.onerror = () => reject(new Refusal("The connection to the server was lost. Please try again."));
    request.onload = () => {
      const error = request.response?.error;
      if (request.status < 400) resolve(request.response);
      else reject(new Refusal(error?.message ?? `The server answered with status ${request.status}.`, error?.fields, request.status));
    };
    const isJson = body !== undefined && !(body instanceof FormData || body instanceof Blob);
    if (isJson) request.setRequestHeader("Content-Type", "application/json");
    request.send(isJson ? JSON.stringify(body) : body);
  });
}

export function refuseField(field, message) {
  return new Refusal(message, [{ field, message }]);
}

// An empty message clears the problem.
export function setProblem(field, message) {
  Object.assign(field.querySelector(".problem"), { textContent: message, hidden: !message });
  const input = field.querySelector(":scope > :is(input, select), :scope > * > input");
  if (message) input?.setAttribute("aria-invalid", "true");
  else input?.removeAttribute("aria-invalid");
}

function showRefusal(form, refusal) {
  const fields = [...form.querySelectorAll("[data-field]:not([hidden])")];
  const marked = [];
  for (const problem of refusal.fields ?? []) {
    const [name, row, column] = problem.field.replace(/^parameters\./, "").split(".");
    const field = fields.find((candidate) => candidate.dataset.field === name);
    if (!field) continue;
    const place = name === "samples" && column ? `Sample ${Number(row) + 1}, ${column.replace("min_count", "minimum coverage")}: ` : "";
    setProblem(field, place + problem.message[0].toUpperCase() + problem.message.slice(1));
    field.closest("details")?.setAttribute("open", "");
    marked.push(field);
  }
  if (marked.length) {
    marked[0].querySelector("input, select").focus();
    marked[0].scrollIntoView({ block: "center" });
  }
  if (!marked.length || marked.length < refusal.fields.length) {
    const box = form.querySelector("[data-problem]");
    Object.assign(box, { textContent: refusal.message, hidden: false });
    if (!marked.length) box.focus();
  }
}

// `action` gives the address to go to next. If it is refused, the form stays as it was typed.
export function onSubmit(form, action) {
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    const button = form.querySelector("button:not([type=button])");
    form.querySelector("[data-problem]").hidden = true;
    for (const field of form.querySelectorAll("[data-field]")) setProblem(field, "");
    button.disabled = true;
    try {
      location.assign(await action());
      // The browser may show this very page again, on going back.
      addEventListener("pageshow", () => (button.disabled = false), { once: true });
    } catch (refusal) {
      button.disabled = false;
      showRefusal(form, refusal);
    }
  });
}
