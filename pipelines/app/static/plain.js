// A message names the keys and tables of campaign.toml. The page calls them what its forms do.

import { keyTitle, quantityTitle, unitOf, valueTitle } from "./labels.js";
import { survey } from "./survey.js";

const TABLES = {
  log: N_("Files"),
  streets: N_("Files"),
  accept: N_("Questions"),
  service: N_("Service"),
  criteria: N_("Location probability and planning figures"),
  antenna: N_("Measuring antenna"),
  "log.antenna": N_("Its own antenna"),
  obligation: N_("Obligation"),
  fixed: N_("Fixed points"),
  "fixed.town": N_("Towns"),
  transmitter: N_("Transmitters"),
  prediction: N_("Prediction"),
  licence: N_("Licence and report"),
  instrument: N_("Instruments"),
  uncertainty: N_("Measuring uncertainty"),
  van: N_("Van"),
};
const TABLE = /\[\[?([a-z.]+)\]\]?/;
const SETTING = /([a-z][a-z0-9_]*) = (\{[^{}]*\}|\[[^[\]]*\]|"[^"]*"|true|false|-?\d+(?:\.\d+)?)/;
// Alone, a key that is also an ordinary word is left as it is.
const KEY = /([a-z]+(?:_[a-z0-9]+)+|gps|crs|fft|timezone|select)(?![\w'"-]|\.\w)/;
// What stands in quotes is the user's own.
const PART = new RegExp(`(?<!\\p{L})'[^'\\n]*'|${TABLE.source}|(?<![\\w./\\\\"-])(?:${SETTING.source}|${KEY.source})`, "gu");

const quoted = (text) => _("“{title}”", { title: LANGUAGE.direction === "rtl" ? `\u2068${text}\u2069` : text });
const paired = (setting, value) => _("{setting}: {value}", { setting, value });
const titled = (table, key) => [keyTitle(table, key), unitOf(key) && `(${unitOf(key)})`].filter(Boolean).join(" ");

function setting(table, key, written) {
  const pairs = [...written.matchAll(/(\w+) = "([^"]*)"/g)];
  if (key === "columns") {
    return pairs.map(([, quantity, header]) => paired(quantityTitle(quantity), header || _("Not used"))).join("; ");
  }
  const bare = written.replace(/^[{[]\s*|\s*[}\]]$|"/g, "");
  return paired(titled(table, key), valueTitle(key, { true: true, false: false }[written] ?? bare));
}

/** `table` is the name, in the schema, of the table that the message is about. */
export function inPlainWords(text, table) {
  const names = survey.files.used.flatMap((use) => [use.name, ...(use.columns ?? []).map((column) => column.header)]);
  const theirs = new Set(names.flatMap((name) => name.split(/\W+/)));
  const hasTitle = (key) => key === "columns" || keyTitle(table, key) !== key;
  return text.replace(PART, (whole, name, given, value, key) => {
    if (Object.hasOwn(TABLES, name)) return quoted(_(TABLES[name]));
    if (given && hasTitle(given)) return quoted(setting(table, given, value) || _("Columns"));
    if (key && hasTitle(key) && !theirs.has(key)) return quoted(titled(table, key));
    return whole;
  });
}
