// One question, with the ways to answer it.

import { arrange, h, keyed } from "./dom.js";
import { field } from "./form.js";
import { keyTitle, quantityTitle, unitOf, valueTitle } from "./labels.js";
import { inPlainWords } from "./plain.js";
import { edit, emit, valueAt } from "./store.js";
import { answered, same, survey } from "./survey.js";
import { tableAt } from "./values.js";

const isLevel = (choice) => choice.key === "columns" && /^(field|level)_(d|[mu]?vm)/.test(choice.value);
// A name from the user's file keeps its own direction inside a sentence.
const apart = (text) => `\u2068${text}\u2069`;
let count = 0;

function choiceTitle({ place, key, value, column, detail }) {
  if (key === "select") {
    const values = { column: apart(column), value: apart(value) };
    return ngettext("Use the {count:,} row where {column} is {value}", "Use the {count:,} rows where {column} is {value}", detail, values);
  }
  if (key === "columns" && !value) return _("Do not use the column {column}", { column: apart(column) });
  if (key === "columns") return _("{setting}: {value}", { setting: apart(column), value: quantityTitle(value) });
  if (key === "no_value") return _("{code} means that nothing was measured", { code: apart(value) });
  if (key === "time_format") {
    return value.indexOf("%d") < value.indexOf("%m") ? _("The day comes first") : _("The month comes first");
  }
  const shown = apart([valueTitle(key, value), unitOf(key)].join(" ").trim());
  return _("{setting}: {value}", { setting: keyTitle(tableAt(place), key), value: shown });
}

/** The commonest messages as plain questions. Their own words say how to edit campaign.toml. */
function plainly({ kind, code, cures }) {
  if (kind === "doubt") return undefined;
  if (cures.choices.some(isLevel) || code === "log.no_level" || code === "log.several_levels") {
    return _("Which column holds the level, and in which unit?");
  }
  if (cures.choices.some((choice) => choice.key === "select")) return _("Which rows belong to this service?");
  if (code === "log.no_position") return _("Which columns, or which GPS track, hold the positions?");
  if (code === "chain.no_factor") return _("What is the measuring antenna's factor or gain? Give one of these.");
  return undefined;
}

function titleOf(question) {
  const general = question.kind === "refusal" ? _("This stops the run") : _("A warning that the report will print");
  return question.title || plainly(question) || general;
}

/** The table's own name, where several could be meant. */
function whose(place, places) {
  const others = places.some((other) => other[0] === place[0] && other[1] !== place[1] && typeof other[1] === "number");
  const table = others && valueAt(place.slice(0, 2));
  return table && h("span.soft", {}, table.file ?? table.name ?? place[1] + 1);
}

function choiceButtons(question) {
  const { choices } = question.cures;
  const places = choices.map((choice) => choice.place);
  const button = (choice, title, label) => {
    const choose = async () => {
      answered(question);
      await edit(...choice.edits);
    };
    return h("button.answer", { onclick: choose, "aria-label": label }, title, whose(choice.place, places));
  };
  const levels = choices.filter(isLevel);
  const rows = [...new Set(levels.map((choice) => choice.column))].map((column) => {
    const own = levels.filter((choice) => choice.column === column);
    const examples = h("span.soft.number", {}, own[0].detail.join("  ·  "));
    const buttons = own.map((choice) => button(choice, quantityTitle(choice.value), choiceTitle(choice)));
    return h("div.level", {}, h("p", {}, h("b", {}, h("bdi", {}, column)), " ", examples), h("div.row", {}, buttons));
  });
  const others = choices.filter((choice) => !isLevel(choice)).map((choice) => button(choice, choiceTitle(choice)));
  return [rows, others.length > 0 && h("div.answers", {}, others)];
}

function cureField(place, places) {
  if (place.at(-2) !== "below_range") return [whose(place, places), field(place)];
  const code = apart(place.at(-1));
  const title = place.at(-1)
    ? _("If {code} means too weak: the meter's lowest level", { code })
    : _("If an empty cell means too weak: the meter's lowest level");
  const unit = survey.files.used.find((use) => same(use.place, place.slice(0, 2)))?.unit ?? "";
  return field(place, { title, unit, part: { type: "number" } });
}

function acceptance({ check }) {
  const id = `reason-${(count += 1)}`;
  const reason = h("input", { id, required: true, pattern: ".*\\S.*", dir: "auto", autocomplete: "off" });
  const accept = (event) => {
    event.preventDefault();
    edit({ place: ["accept", check], value: reason.value.trim() });
  };
  const label = h("label", { for: id }, _("If it is as intended, give your reason. The report prints it."));
  return h("form.field.accept", { onsubmit: accept }, label, h("div.row", {}, reason, h("button", {}, _("Accept"))));
}

function questionCard(question, besideColumns) {
  const { kind, text, advice, cures, check } = question;
  const id = `question-${(count += 1)}`;
  const table = question.about[0] && tableAt(question.about[0]);
  const words = plainly(question) ? "" : inPlainWords(text, table);
  const hint = inPlainWords(advice ?? "", table);
  // Two choices or more say all that the advice does.
  const shownHint = cures.choices.length > 1 ? "" : hint;
  const isWhole = words === text && shownHint === (advice ?? "");
  return h(
    `div.question.${kind}`,
    { role: "group", "aria-labelledby": id },
    h("h3", { id }, titleOf(question)),
    words && h("p", {}, words),
    shownHint && h("p.soft", {}, shownHint),
    choiceButtons(question),
    cures.fields.length > 0 && h("div.fields", {}, cures.fields.map((place) => h("div", {}, cureField(place, cures.fields)))),
    besideColumns && cures.tables.length > 0 && !cures.choices.length && h("p.soft", {}, _("Choose under Columns, below.")),
    !besideColumns && cures.tables.map((place) => h("button.quiet", { onclick: () => emit("columns", place) }, _("Choose columns and rows"))),
    check && acceptance(question),
    !isWhole && h("details", {}, h("summary", {}, _("The whole message")), h("p", {}, text), advice && h("p.soft", {}, advice)),
  );
}

/** An element whose `show(questions)` keeps the cards that stay, with what was typed into them. */
export function questionList(besideColumns = false) {
  const element = h("div", { tabindex: -1 });
  const cards = keyed((question) => questionCard(question, besideColumns));
  element.show = (questions) => arrange(element, cards(questions));
  return element;
}

export const isAnswerable = ({ kind, cures }) => kind !== "warning" || cures.choices.length + cures.fields.length > 0;
