// The view "Questions": all that would stop a run, or make it doubt.

import { fill, h } from "./dom.js";
import { overlay } from "./overlay.js";
import { inPlainWords } from "./plain.js";
import { isAnswerable, questionList } from "./question.js";
import { campaign, edit, emit, on } from "./store.js";
import { isComplete, isFresh, logs, otherFaults, questions, survey } from "./survey.js";
import { choices } from "./values.js";

const state = h("div", { role: "status" });
const asked = questionList();
const accepted = h("div");
const remarks = h("div");
let said;

const pressing = () => questions().filter((question) => question.kind !== "warning");
const goTo = (view, title) => h("button", { onclick: () => emit("open", view) }, title);

const faultLine = ({ place, text }) =>
  _("{setting}: {value}", { setting: place.map((key) => (typeof key === "number" ? key + 1 : key)).join("."), value: text });

function standing() {
  if (campaign.unreadable) return ["bad", campaign.unreadable];
  if (!isFresh("files") || !isFresh("settings")) return ["", _("Checking the campaign…")];
  if (otherFaults().length) return ["bad", otherFaults().map(faultLine).join("\n")];
  if (!logs().length) return ["warn", _("There is no log yet."), goTo("files", _("Add a log"))];
  if (survey.settings.faults.length) {
    return ["warn", _("The settings are not complete. More questions may follow once they are."), goTo("settings", _("Complete the settings"))];
  }
  if (isComplete() && !isFresh("review")) return ["", survey.step || _("Checking the campaign…")];
  if (pressing().some((question) => question.kind === "refusal")) return ["bad", _("The campaign cannot be run yet.")];
  if (pressing().length) return ["warn", _("You can run now, but an open doubt may withhold a verdict.")];
  return ["good", _("There is no open doubt. The campaign is ready to run.")];
}

function acceptedRow([check, reason]) {
  const reopen = () => edit({ place: ["accept", check] });
  return h("div.row.apart", {}, h("p", {}, _("{setting}: {value}", { setting: choices.checks[check] ?? check, value: `\u2068${reason}\u2069` })), h("button.quiet", { id: `reopen-${check}`, onclick: reopen }, _("Ask again")));
}

function show() {
  const [tone, text, button] = standing();
  if (text !== said) fill(state, h(tone ? `div.notice.${tone}` : "div.notice", {}, h("div.row.apart", {}, h("span", {}, text), button)));
  said = text;
  asked.show(questions().filter(isAnswerable));
  const reasons = Object.entries(campaign.tables.accept ?? {});
  fill(accepted, reasons.length > 0 && h("div.card", {}, h("h3", {}, _("Accepted, with your reasons")), reasons.map(acceptedRow)));
  const others = questions().filter((question) => !isAnswerable(question));
  const items = others.map((question) => h("li", {}, inPlainWords(question.text)));
  fill(remarks, items.length > 0 && h("div.card", {}, h("h3", {}, _("The report will also warn of this")), h("ul", {}, items)));
}

on("survey", show);

export default {
  id: "questions",
  title: _("Questions"),
  layers: overlay,
  badge: () => pressing().length + otherFaults().length,
  mount(panel) {
    panel.append(h("h2", {}, _("Questions")), state, asked, accepted, remarks);
    show();
  },
};
