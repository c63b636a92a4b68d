// The view "Van": its instruments, their check, and the measurement with its live page.

import { follow, get, post } from "../api.js";
import { fill, h, notify, stylesheet } from "../dom.js";
import { form } from "../form.js";
import "./labels.js";
import { run } from "../run.js";
import { campaign, edit, on, saved } from "../store.js";
import { resurvey } from "../survey.js";

const POLL_MS = 700;
const EXAMPLES = { analyser: "TCPIP::192.168.1.20::INSTR", gps: "COM3" };
const OUTCOMES = { ok: ["met", N_("In order")], warning: ["inconclusive", N_("Warning")], fault: ["not-met", N_("Fault")] };
const FAULTY = { missed: N_("Missed"), slow: N_("Too slow"), overloaded: N_("Overloaded"), without_fix: N_("Without a fix"), frozen: N_("Frozen") };

stylesheet("static/van/van.css");

const input = (id, more) => h("input", { id: `van-${id}`, autocomplete: "off", ...more });
const field = (label, control) => h("div.field", {}, h("label", { for: control.id }, label), control);
const radio = (name, value, checked) => h("input", { type: "radio", name, value, checked, onchange: showChoices });

const simulated = radio("van-which", "simulated", false);
const fixed = radio("van-kind", "fixed", false);
const service = h("select", { id: "van-service" });
const log = input("log", { required: true, dir: "ltr", oninput: () => (log.dataset.own = "yes") });
const minutes = input("minutes", { type: "number", min: 0.02, step: "any", placeholder: _("Until you stop it") });
const point = input("point", { dir: "auto", placeholder: _("Named automatically") });
const heading = input("heading", { type: "number", min: 0, max: 360, step: "any" });
const obstructed = input("obstructed", { dir: "auto" });
const planned = input("planned", { type: "checkbox" });
const ofDrive = [field(_("Minutes"), minutes)];
const ofPoint = [
  field(_("Name of the point"), point),
  field(_("The van's heading, degrees from true north"), heading),
  field(_("What obstructs the signal, if anything"), obstructed),
  h("label.row", {}, planned, _("Follow the plan from the tab Result")),
];
const serviceField = field(_("Service"), service);
const [instruments, findings, outcome, frame, events] = Array.from({ length: 5 }, () => h("div"));
const checkButton = h("button", { id: "van-check", onclick: check }, _("Check the van"));
const startButton = h("button.primary", { id: "van-start" }, _("Start measuring"));
const [what, line, question] = [h("b"), h("p.status-line", { dir: "ltr" }), h("div")];
const stopButton = h("button", { id: "van-stop", onclick: async () => take(await post("van/stop")) }, _("Stop measuring"));
const bar = h("div.van-bar", {}, h("div.row", {}, what, stopButton), line, question, events);
const running = h("div.van-running", { hidden: true }, bar, frame);
const setUp = h(
  "div.van-set-up",
  {},
  h(
    "div",
    {},
    h(
      "div.card",
      {},
      h("h2", {}, _("Instruments")),
      h(
        "p.row.options",
        { role: "radiogroup", "aria-label": _("Instruments") },
        h("label.row", {}, radio("van-which", "real", true), _("The real van")),
        h("label.row", {}, simulated, _("A simulated van, for practice")),
      ),
      instruments,
      serviceField,
    ),
    h("div.card", {}, h("h2", {}, _("Check")), h("p.soft", {}, _("This tests each instrument before you leave. The van should stand still.")), h("p", {}, checkButton), findings),
  ),
  h(
    "div",
    {},
    outcome,
    h(
      "form.card",
      { onsubmit: start },
      h("h2", {}, _("Measure")),
      h(
        "p.row.options",
        { role: "radiogroup", "aria-label": _("Measure") },
        h("label.row", {}, radio("van-kind", "drive", true), _("A drive")),
        h("label.row", {}, fixed, _("One fixed point")),
      ),
      field(_("Raw log; an existing one is added to"), log),
      h("div.fields.gap", {}, ofDrive, ofPoint),
      h("p.soft.gap", {}, _("The measurement goes on if you close this tab. If you close the workbench, it ends and saves its log.")),
      startButton,
    ),
  ),
);
for (const part of [findings, outcome, question]) part.setAttribute("role", "status");
let [standing, watching] = [{ number: 0, state: "idle", said: [] }, false];

function showChoices() {
  // One van's check says nothing of the other.
  if (instruments.hidden !== simulated.checked && !findings.querySelector("progress")) fill(findings);
  instruments.hidden = simulated.checked;
  for (const part of ofDrive) part.hidden = fixed.checked;
  for (const part of ofPoint) part.hidden = !fixed.checked;
  const today = new Date().toLocaleDateString("sv"); // as 2026-03-01
  const name = [simulated.checked && "simulated", fixed.checked ? "points" : "drive", today];
  if (!log.dataset.own) log.value = `${name.filter(Boolean).join("-")}.sqlite`;
}

function showServices() {
  const tables = Array.isArray(campaign.tables.service) ? campaign.tables.service : [];
  const chosen = service.value;
  fill(service, h("option", { value: "" }, _("All services")), tables.map(({ name }) => h("option", { selected: name === chosen }, name)));
  serviceField.hidden = tables.length < 2;
}

const common = () => ({ simulate: simulated.checked, service: service.value || null });
const numberIn = (control, factor = 1) => (control.value === "" ? null : factor * Number(control.value));
const failure = (text) => h("p.notice.bad", { dir: "auto" }, withFiguresInOrder(text));

async function check() {
  try {
    await saved();
    await post("van/check", common());
  } catch (error) {
    return fill(findings, failure(error.message));
  }
  await followCheck();
}

async function followCheck() {
  const step = h("span.soft");
  const cancel = h("button", { onclick: () => post("tasks/check/cancel") }, _("Cancel"));
  fill(findings, h("progress", { "aria-label": _("Checking") }), h("div.row.between", {}, step, cancel));
  const { state, result, error } = await follow("check", (status) => (step.textContent = status.step));
  if (state !== "done") return fill(findings, error && failure(error));
  const has = (kind) => result.some((finding) => finding.outcome === kind);
  let verdict = h("p.notice.good", {}, _("The van is ready."));
  if (has("warning")) verdict = h("p.notice.warn", {}, _("The van can measure, but read the warnings."));
  if (has("fault")) verdict = failure(_("The van is not ready. Mend each fault, and check again."));
  const rows = result.map(({ subject, outcome: kind, text }) =>
    h("tr", {}, h("td", {}, h(`span.badge.${OUTCOMES[kind][0]}`, {}, _(OUTCOMES[kind][1]))), h("th", { scope: "row" }, subject), h("td.finding", { dir: "auto" }, withFiguresInOrder(text))),
  );
  fill(findings, verdict, h("table", {}, h("tbody", {}, rows)));
}

async function start(event) {
  event.preventDefault();
  const asked = {
    ...common(),
    kind: fixed.checked ? "fixed" : "drive",
    log: log.value.trim(),
    origin: location.origin,
    seconds: numberIn(minutes, 60),
    point: point.value.trim() || null,
    heading_deg: numberIn(heading),
    obstructed: obstructed.value.trim() || null,
    planned: planned.checked,
  };
  try {
    await saved();
    take(await post("van/measure", asked));
    point.value = heading.value = obstructed.value = ""; // they were of that one point
    stopButton.focus();
  } catch (error) {
    fill(outcome, failure(error.message));
  }
}

function take(now) {
  const before = standing;
  standing = now;
  const runs = now.state === "running";
  [running.hidden, setUp.hidden] = [!runs, runs];
  document.getElementById("tab-van")?.classList.toggle("measuring", runs);
  if (now.live !== before.live) {
    const page = now.live && h("iframe", { src: now.live, title: _("The live page"), allow: "autoplay" });
    fill(frame, page);
  }
  if (runs) showRunning(before);
  else if (before.state !== now.state || before.number !== now.number) showOutcome(before.state === "running");
  if (runs && !watching) watch();
}

function showRunning(before) {
  const { live, stopping, said } = standing;
  running.classList.toggle("live", Boolean(live));
  what.textContent = stopping ? _("Stopping…") : _("Measuring into {log}", standing);
  stopButton.hidden = Boolean(live); // the live page has its own, which asks first
  line.textContent = standing.line;
  line.classList.toggle("alarm", standing.alarm);
  if (String(said) !== String(before.said)) {
    fill(events, said.map((text) => h("p.soft", { dir: "auto" }, text)));
    events.lastChild?.scrollIntoView({ block: "nearest" });
  }
  if (standing.question !== before.question) showQuestion();
}

function showQuestion() {
  const answer = input("answer", { dir: "auto" });
  const onsubmit = async (event) => {
    event.preventDefault();
    take(await post("van/answer", { text: answer.value }));
  };
  fill(question, standing.question && h("form.card", { onsubmit }, field(standing.question, answer), h("p.gap", {}, h("button.primary", {}, _("Go on")))));
  answer.focus();
}

function showOutcome(focus) {
  const { state, result, error, kind, log: name } = standing;
  if (state === "idle") return;
  const parts = [];
  if (state === "failed") parts.push(failure(error));
  if (state === "stopped") parts.push(h("p.notice.warn", {}, _("The visit was broken off. Measure the same point again to finish it.")));
  if (state === "done" && kind === "fixed") {
    parts.push(h("p.notice.good", {}, _("Point {point} is saved in {log}. Lower the mast before you drive.", { ...result, log: name })));
  } else if (state === "done") {
    const faulty = Object.entries(FAULTY).filter(([key]) => result[key]);
    parts.push(
      h("p.notice.good", {}, ngettext("{count:,} cycle is saved in {log}.", "{count:,} cycles are saved in {log}.", result.cycles, { log: name })),
      faulty.map(([key, title]) => h("p.notice.warn", {}, _("{name}: {count:,}", { name: _(title), count: result[key] }))),
    );
  }
  const said = standing.said.map((text) => h("p.soft", { dir: "auto" }, text));
  const judge = standing.logged && h("button.primary", { id: "van-judge", onclick: judgeLog }, _("Add the log to the campaign, and run"));
  if (judge && standing.simulate) parts.push(h("p.soft", {}, _("This log is simulated. A campaign that holds it is marked as simulated too.")));
  const card = h("div.card", { tabindex: -1 }, parts, said.length > 0 && h("details", {}, h("summary", {}, _("What happened")), said), judge);
  fill(outcome, card);
  if (focus) card.focus();
  if (focus) resurvey(); // the folder has a new file
}

async function judgeLog() {
  const { log: file, kind } = standing;
  const value = { file, ...(kind === "fixed" && { kind }) };
  if (!campaign.tables.log?.some((table) => table.file === file)) await edit({ place: ["log", -1], value });
  await run();
}

async function watch() {
  watching = true;
  while (standing.state === "running") {
    await new Promise((resume) => setTimeout(resume, POLL_MS));
    await get("van").then(take, notify);
  }
  watching = false;
}

on("campaign", showServices);
// A tab that is opened during a measurement shows that at once.
get("van").then(take, notify);

export default {
  id: "van",
  title: _("Van"),
  wide: true,
  async mount(panel) {
    instruments.append(
      h("p.soft", {}, _("Give the address of each instrument that the van has, such as {analyser} for an analyser and {gps} for a GPS receiver.", EXAMPLES)),
      form(["van"], ["analyser", "gps", "tuner", "sdr", "switch", "rotator"], { without: ["simulation"] }),
    );
    [frame.className, events.className] = ["van-frame", "van-events"];
    panel.append(setUp, running);
    showChoices();
    showServices();
    if ((await get("tasks/check")).state === "running") await followCheck();
  },
  show: () => get("van").then(take, notify),
};
