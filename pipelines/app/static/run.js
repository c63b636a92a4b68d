// The Run button, with its progress and Cancel.

import { follow, post } from "./api.js";
import { h, notify } from "./dom.js";
import { emit, saved } from "./store.js";

const button = h("button.primary", { id: "run", onclick: (event) => (running ? event.detail < 2 && cancel() : run()) }, _("Run"));
const bar = h("progress", { max: 1, hidden: true, "aria-label": _("Progress of the run") });
const step = h("span", { role: "status" });
export const runControls = h("div.run", {}, h("div.steps", {}, step, bar), button);
let running = false;
let starting = Promise.resolve();

const cancel = () => starting.then(() => post("tasks/run/cancel").catch(notify), () => {});

function show(status) {
  running = status.state === "running";
  emit("running", running);
  button.textContent = running ? _("Cancel") : _("Run");
  button.classList.toggle("primary", !running);
  bar.hidden = !running;
  if (status.done) bar.value = status.done;
  else bar.removeAttribute("value");
  let text = "";
  if (running) text = status.step || _("Starting");
  if (status.state === "cancelled") text = _("The run was cancelled.");
  if (step.textContent !== text) step.textContent = text;
}

/** Follow a run to its end. The news "result" follows a good one. */
export async function watchRun() {
  const status = await follow("run", show);
  if (status.state === "done") emit("result");
  if (status.state === "failed") emit("refused", status.error);
  return status;
}

/** Run the campaign. `formats` are further exports, such as ["kmz"]. */
export async function run(formats = []) {
  show({ state: "running", step: "" });
  document.getElementById("notices").replaceChildren();
  try {
    starting = saved().then(() => post("run", { export: formats }));
    await starting;
    return await watchRun();
  } catch (error) {
    show({ state: "failed" });
    emit("refused", error.message);
    return { state: "failed" };
  }
}
