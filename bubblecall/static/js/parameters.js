// The fields of a run's parameters. Only those of the chosen method are shown.

const panel = document.querySelector("[data-parameters]");
const method = panel.querySelector("[name=method]");

function showMethod() {
  for (const field of panel.querySelectorAll("[data-methods]")) {
    field.hidden = !field.dataset.methods.split(" ").includes(method.value);
  }
}

// Values go as they were typed, so that the server alone decides what is valid.
export function parameters() {
  const entries = [...panel.querySelectorAll("[name]")].map((input) => {
    const typed = input.type === "checkbox" ? input.checked : input.value.trim();
    const unused = typed === "" || input.closest("[data-field]").hidden;
    return [input.name, unused ? JSON.parse(input.dataset.default) : typed];
  });
  return Object.fromEntries(entries);
}

method.addEventListener("change", showMethod);
// By then the browser has put back what was chosen before a reload.
addEventListener("pageshow", showMethod);
showMethod();
