// What every page does: copy buttons, confirmations, menus, local times and parts that refresh themselves.

import { onSubmit, send } from "./api.js";

export function announce(text) {
  document.getElementById("announcer").textContent = text;
}

async function copy(button) {
  if (navigator.clipboard) {
    await navigator.clipboard.writeText(button.dataset.copy);
  } else {
    // Plain HTTP on an institute's network has no clipboard API.
    const area = Object.assign(document.createElement("textarea"), { value: button.dataset.copy });
    button.after(area);
    area.select();
    document.execCommand("copy");
    area.remove();
    button.focus();
  }
  button.dataset.label ??= button.textContent;
  button.textContent = "Copied";
  announce("Copied");
  setTimeout(() => (button.textContent = button.dataset.label), 1500);
}

function showLocalTimes(root) {
  for (const time of root.querySelectorAll("time[datetime]")) {
    time.textContent = new Date(time.dateTime).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
  }
}

// An element with an id and data-refresh="MILLISECONDS" follows the same element of the page's next version.
// When that version lacks it, or no longer asks to be refreshed, the whole page is loaded again.
async function refresh(element) {
  const answer = await fetch(location.href).catch(() => null);
  // A server that is restarting gives no answer, or a proxy's error: try again.
  if (answer && answer.status < 500) {
    const next = new DOMParser().parseFromString(await answer.text(), "text/html").getElementById(element.id);
    if (!next?.dataset.refresh) return location.reload();
    showLocalTimes(next);
    if (next.innerHTML !== element.innerHTML) {
      const focused = [element, ...element.querySelectorAll("a, button, [tabindex]")].indexOf(document.activeElement);
      element.replaceChildren(...next.childNodes);
      [element, ...element.querySelectorAll("a, button, [tabindex]")][focused]?.focus({ preventScroll: true });
    }
    element.dataset.refresh = next.dataset.refresh;
  }
  setTimeout(refresh, Number(element.dataset.refresh), element);
}

document.addEventListener("click", (event) => {
  const button = event.target.closest("[data-copy]");
  if (button) copy(button);
  for (const menu of document.querySelectorAll(".menu[open]")) {
    if (!menu.contains(event.target)) menu.open = false;
  }
});

document.addEventListener("keydown", (event) => {
  const menu = event.key === "Escape" && event.target.closest(".menu[open]");
  if (menu) {
    menu.open = false;
    menu.querySelector("summary").focus();
  }
});

// It captures, so that a form's own handlers never hear of a submission that was not confirmed.
document.addEventListener(
  "submit",
  (event) => {
    const question = event.target.dataset.confirm;
    if (question && !confirm(question)) {
      event.preventDefault();
      event.stopPropagation();
    }
  },
  true,
);

// Empty fields would only clutter the address.
document.addEventListener("formdata", ({ target, formData }) => {
  if (target.method !== "get") return;
  for (const [name, value] of [...formData]) if (value === "") formData.delete(name);
});

// <form data-api="METHOD URL" data-then="/jobs/{id}"> is a button that calls the API. It stays on the page by default.
for (const form of document.querySelectorAll("form[data-api]")) {
  onSubmit(form, async () => {
    const answer = await send(...form.dataset.api.split(" "));
    return form.dataset.then?.replace("{id}", answer?.id) ?? location.pathname;
  });
}

showLocalTimes(document);
for (const element of document.querySelectorAll("[data-refresh]")) {
  setTimeout(refresh, Number(element.dataset.refresh), element);
}
