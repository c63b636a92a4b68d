// The view "Files": adding them, and what each was taken for.

import { get, post } from "./api.js";
import { columnTable } from "./columns.js";
import { arrange, fill, h, keyed, notify } from "./dom.js";
import { form } from "./form.js";
import { valueTitle } from "./labels.js";
import { overlay } from "./overlay.js";
import { isAnswerable, questionList } from "./question.js";
import { campaign, change, edit, emit, inTurn, on, take, valueAt } from "./store.js";
import { isFresh, logs, questions, same, survey } from "./survey.js";
import { upload } from "./upload.js";

const ROLES = {
  log: N_("Log of readings"),
  gps: N_("GPS track"),
  factor: N_("Calibration of the antenna"),
  cable: N_("Calibration of the cable"),
  transmitters: N_("List of transmitters"),
  area: N_("Licence area"),
  population: N_("Population file"),
  streets: N_("Streets"),
  terrain: N_("Terrain"),
  logo: N_("Logo"),
};
const OPEN_WITH_AT_MOST = 2; // with more logs than this, their columns begin folded

const chooser = h("input.unseen", { id: "chooser", type: "file", multiple: true, onchange: () => add([...chooser.files]) });
const progress = h("div", { role: "status" });
const drop = h(
  "div.drop",
  {},
  h("p.lead", {}, _("Drop your files here")),
  h("p.soft", {}, _("Logs, GPS tracks, calibration files, a list of transmitters, the licence area, streets. Each is recognised by its content. A copy goes into the campaign's folder, and is never changed.")),
  chooser,
  h("label.button.primary", { for: "chooser" }, _("Choose files")),
);
const busy = h("div.busy", {}, _("Reading the files…"));
const cards = h("div", { tabindex: -1 });
const spare = h("div");
const onward = h("button", { hidden: true, onclick: () => emit("open", "settings") }, _("Next: the settings"));

async function add(files) {
  emit("open", "files");
  const names = [];
  const remarks = [];
  const known = logs().map((log) => log.name);
  for (const file of files) {
    const bar = h("progress", { max: 1, "aria-label": file.name });
    fill(progress, h("div.notice", {}, _("Adding {name}…", { name: file.name }), bar));
    const name = await upload(file.name, file, (done) => (bar.value = done)).catch(notify);
    if (name) names.push(name);
    if (name && name !== file.name) {
      remarks.push(_("Another file is named {name}, so this one was saved as {saved}.", { name: file.name, saved: name }));
    }
  }
  chooser.value = "";
  await inTurn(async () => take(await post("files/recognise", { names }))).catch(notify);
  const { used, names: listed } = await get("files");
  for (const name of names.filter((each) => listed.includes(each) && !used.some((use) => use.name === each))) {
    remarks.push(_("{name} is not used yet. Say what it is under “Other files in the folder”.", { name }));
  }
  const isNewLog = ({ name, role }) => role === "log" && names.includes(name) && !known.includes(name);
  if (used.some(isNewLog) && Object.keys(campaign.tables.accept ?? {}).length) {
    remarks.push(_("A doubt that you have accepted is accepted for the new log too. Check your reasons under Questions."));
  }
  fill(progress, remarks.map((text) => h("div.notice.warn", {}, text)));
}

/** A choice takes effect with its own button, so that arrow keys do not apply each role in turn. */
function roleSelect({ name, place, role }) {
  const select = h(
    "select",
    { "aria-label": _("What {name} is used as", { name }), onchange: () => (apply.hidden = select.value === (role ?? "")) },
    role === "other" && h("option", { value: role }, _("Named in the settings")),
    h("option", { value: "", selected: !role }, _("Not used")),
    Object.entries(ROLES).map(([key, title]) => h("option", { value: key, selected: key === role }, _(title))),
  );
  const use = () => change("files/role", { name, place, role: select.value || null }).then(() => fill(progress));
  const apply = h("button.primary", { hidden: true, onclick: use }, _("Apply"));
  return h("div.row", {}, select, apply);
}

function kindSwitch(place) {
  const name = `kind-${place[1]}`;
  const radio = (value) => h("input", { type: "radio", name, value, onchange: () => edit({ place: [...place, "kind"], value }) });
  const labels = ["drive", "fixed"].map((value) => h("label", {}, radio(value), valueTitle("kind", value)));
  const element = h("div.field.switch", { role: "radiogroup", "aria-label": _("Measured") }, labels);
  element.update = () => {
    const kind = String(valueAt([...place, "kind"]) ?? "drive").toLowerCase();
    for (const input of element.querySelectorAll("input")) input.checked = input.value === kind;
  };
  element.update();
  return element;
}

function facts({ role, count, unit, simulated, dots, place }) {
  if (role === "gps") return _("It gives the positions of {log}.", { log: valueAt([...place, "file"]) });
  if (count == null) return dots?.length ? _("The track is on the map, but the readings cannot be used yet.") : "";
  if (role === "transmitters") return ngettext("{count:,} transmitter", "{count:,} transmitters", count);
  if (role === "area") return ngettext("{count:,} area", "{count:,} areas", count);
  if (simulated) return ngettext("{count:,} simulated reading in {unit}", "{count:,} simulated readings in {unit}", count, { unit });
  return ngettext("{count:,} reading in {unit}", "{count:,} readings in {unit}", count, { unit });
}

function fileCard(identity) {
  const { name, place, role } = identity;
  const [told, table, notes] = [h("p.soft"), h("div"), h("ul.soft")];
  const asked = questionList(true);
  const open = role === "log" && logs().length <= OPEN_WITH_AT_MOST;
  const columns = h("details", { id: `columns-${place.join("-")}-${role}`, open }, h("summary", {}, _("Columns")), table);
  const reading = h("details", {}, h("summary", {}, _("How it was read")), notes);
  const card = h(
    "section.card",
    { "aria-label": name },
    h("div.row.apart", {}, h("div.file-name", {}, h("h3", {}, h("bdi", {}, name)), told), roleSelect(identity)),
    role === "log" && kindSwitch(place),
    asked,
    columns,
    reading,
    role === "log" && form(place, [], { without: ["file", "kind"], more: _("Times, positions and other settings") }),
    role === "streets" && form(place, [], { without: ["file"] }),
  );
  let drawn;
  card.show = (use) => {
    told.textContent = use.service ? _("{setting}: {value}", { setting: use.service, value: facts(use) }) : facts(use);
    const own = (question) => use.questions && isAnswerable(question) && question.about.some((about) => same(about, place));
    asked.show(questions().filter(own));
    columns.hidden = !use.columns?.length;
    reading.hidden = !use.notes?.length;
    const now = JSON.stringify([use.columns, use.notes, valueAt([...place, "select"])]);
    if (now === drawn) return;
    drawn = now;
    fill(table, !columns.hidden && columnTable(use));
    fill(notes, use.notes?.map((note) => h("li", {}, note)));
  };
  return card;
}

const usedCards = keyed(fileCard);
const spareRows = keyed((name) => h("div.row.apart.spare", {}, h("bdi", {}, name), roleSelect({ name })));
const spareList = h("div", { tabindex: -1 });
spare.append(h("section.card", {}, h("h3", {}, _("Other files in the folder")), h("p.soft", {}, _("The campaign does not use these. Say what one is, to use it.")), spareList));

function show() {
  busy.hidden = isFresh("files") || Boolean(campaign.unreadable);
  if (!isFresh("files") && !campaign.unreadable) return;
  const { names } = survey.files;
  const isLog = (use) => use.place[0] === "log";
  const used = [...survey.files.used].sort((one, other) => isLog(other) - isLog(one));
  const shown = usedCards(used.map(({ name, place, role, key }) => ({ name, place, role, key })));
  shown.forEach((card, index) => card.show(used[index]));
  arrange(cards, shown);
  const others = names.filter((name) => !used.some((use) => use.name.split(/[/\\]/)[0] === name));
  arrange(spareList, spareRows(others));
  spare.hidden = !others.length;
  drop.classList.toggle("slim", used.length > 0);
  onward.hidden = !logs().length;
}

function showColumns(place) {
  emit("open", "files");
  const columns = document.querySelector(`[id^="columns-${place.join("-")}-"]:not([hidden])`);
  columns.open = true;
  columns.querySelector("select").focus();
  columns.scrollIntoView();
}

// A file may be dropped anywhere on the page.
const hasFiles = (event) => event.dataTransfer?.types.includes("Files");
addEventListener("dragover", (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  document.body.classList.add("dropping");
});
addEventListener("dragleave", (event) => event.relatedTarget || document.body.classList.remove("dropping"));
addEventListener("drop", (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  document.body.classList.remove("dropping");
  add([...event.dataTransfer.files]);
});
on("campaign", show);
on("survey", show);
on("columns", showColumns);

export default {
  id: "files",
  title: _("Files"),
  layers: overlay,
  mount(panel) {
    spare.hidden = true;
    panel.append(h("h2.unseen", {}, _("Files")), busy, drop, progress, cards, spare, onward);
    show();
  },
};
