import { ROOT, onSubmit, send } from "./api.js";
import { parameters } from "./parameters.js";

const form = document.getElementById("rerun");

onSubmit(form, async () => {
  const body = { parameters: parameters(), name: form.elements.name.value };
  const job = await send("POST", `${ROOT}/api/v1/jobs/${form.dataset.job}/rerun`, body);
  return `${ROOT}/jobs/${job.id}`;
});
