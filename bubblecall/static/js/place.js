import { ROOT, onSubmit, refuseField } from "./api.js";
import { upload } from "./upload.js";

const form = document.getElementById("place");

onSubmit(form, async () => {
  const [reference] = form.elements.reference.files;
  if (!reference) throw refuseField("reference", "choose the genome's FASTA file");
  const job = await upload(form, `${ROOT}/api/v1/jobs/${form.dataset.job}/place`, {}, [["reference", reference]]);
  return `${ROOT}/jobs/${job.id}`;
});
