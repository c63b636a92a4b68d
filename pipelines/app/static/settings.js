// The view "Settings": the service, the antenna, the transmitters, the obligations and the licence.

import { arrange, fill, h, keyed } from "./dom.js";
import { drawArea, stopDrawing } from "./draw.js";
import { field, form, startsWith } from "./form.js";
import { overlay } from "./overlay.js";
import { questionList } from "./question.js";
import { campaign, edit, emit, on, valueAt } from "./store.js";
import { formFaults, logs, questions, same, survey } from "./survey.js";
import { choices } from "./values.js";

const MODE = ["modulation", "code_rate", "fft", "guard_interval"];
const OF_A_LIST = ["file", "sheet", "encoding", "select", "no_value", "position_format", "crs"];
const updates = [];

const section = (title, hint, ...content) =>
  h("section.card", { "aria-label": title }, h("h3", {}, title), hint && h("p.soft", {}, hint), content);

/** Folded forms for the table at `place`. A fault in it unfolds them. */
function fold(title, place, ...content) {
  const element = h("details", {}, h("summary", {}, title), content);
  let wasFaulty = false;
  updates.push(() => {
    const faulty = survey.settings.faults.some((fault) => startsWith(fault.place, place));
    if (faulty && !wasFaulty) element.open = true;
    wasFaulty = faulty;
  });
  return element;
}

/** An element that is shown only while `applies`. */
function whenever(applies, element) {
  updates.push(() => (element.hidden = !applies()));
  return element;
}

/** A form for each table of the list at `home`. With none, an empty form stands ready and typing fills it. */
function repeated(home, make, texts) {
  const [name] = home;
  const list = h("div", { tabindex: -1 });
  const entries = keyed(({ place, ...rest }) => {
    // The second click of a double click would remove the next table too.
    const remove = h("button.quiet.remove", { onclick: (event) => event.detail < 2 && edit({ place }) }, texts.remove);
    return Object.assign(h("div.entry", {}, make(place, rest), remove), { place, removal: remove });
  });
  const add = h("button.quiet", { onclick: () => (texts.adding ?? append)() }, texts.add);
  const append = () => edit({ place: [...home, -1], value: {} });
  updates.push(() => {
    const given = valueAt(home);
    let wanted = [{ place: name === "service" ? home : [...home, 0], listed: false }];
    if (Array.isArray(given) && given.length) {
      wanted = given.map((table, index) => ({ place: [...home, index], listed: table?.file ?? false }));
    }
    const shown = entries(wanted);
    for (const entry of shown) {
      entry.removal.hidden = !valueAt(entry.place) || (name === "service" && shown.length === 1);
    }
    arrange(list, shown);
    add.hidden = !given;
  });
  return [list, add];
}

/** Hide each empty field whose key `applies` denies. */
function showOnly(fields, applies) {
  for (const each of fields.firstChild.children) {
    const key = each.place.at(-1);
    each.hidden = key in applies && !applies[key] && valueAt(each.place) === undefined;
  }
}

function thresholdTable(place) {
  const element = h("div.form.thresholds", { role: "status" });
  let drawn;
  element.update = () => {
    const rows = survey.settings.thresholds.find((found) => same(found.place, place))?.rows;
    if (same(rows ?? null, drawn)) return;
    drawn = rows ?? null;
    const tile = ({ title, field_dbuvm }) =>
      h("div", {}, h("span.soft", {}, title), h("span.number", {}, h("b", {}, field_dbuvm.toFixed(1)), " dBµV/m"));
    if (!rows) fill(element, h("p.soft", {}, _("The threshold appears here once the service is complete.")));
    else if (!rows.length) fill(element, h("p.soft", {}, _("There is no threshold, so the levels are mapped but no coverage is judged.")));
    else fill(element, h("p.soft", {}, _("Threshold: the field that a reading must reach")), h("div.tiles", {}, rows.map(tile)));
  };
  element.update();
  return element;
}

function serviceForm(place) {
  const usual = [...(place.length > 1 ? ["name"] : []), "system", "frequency_mhz", "channel", "bandwidth_mhz", ...MODE, "polarisation"];
  const fields = form(place, usual, { live: true });
  const element = h("div.form", {}, fields, thresholdTable(place));
  element.update = () => {
    const judged = String(valueAt([...place, "system"])).toLowerCase() !== "none";
    const implied = survey.settings.thresholds.find((found) => same(found.place, place))?.implied;
    for (const key of ["frequency_mhz", "bandwidth_mhz"]) {
      fields.querySelector(`[name$=".${key}"]`).placeholder = implied?.[key] ?? "";
    }
    showOnly(fields, Object.fromEntries(MODE.map((key) => [key, judged])));
  };
  element.update();
  return element;
}

function addService() {
  const { service } = campaign.tables;
  const first = Array.isArray(service) ? service[0] : service;
  const name = (number) => _("Service {number}", { number });
  const edits = [{ place: ["service", -1], value: { name: name((service.length ?? 1) + 1) } }];
  if (first.name === undefined) edits.push({ place: ["service", 0, "name"], value: name(1) });
  return edit(...edits);
}

function transmitterForm(place, { listed }) {
  if (!listed) return form(place, ["name", "latitude", "longitude", "height_m", "erp_kw", "role"], { without: OF_A_LIST });
  return [h("p", {}, _("The transmitters in {file}", { file: listed })), form(place, [], { without: ["file"] })];
}

function obligationForm(place) {
  const asked = questionList();
  const fields = form(place, ["reception", "area", "min_area_pct", "min_population_pct", "min_road_pct"]);
  const element = h(
    "div.form",
    {},
    fields,
    asked,
    h("button", { onclick: (event) => drawArea(place, event.target) }, _("Draw the area on the map")),
  );
  element.update = () => {
    showOnly(fields, { min_population_pct: valueAt([...place, "population"]), min_road_pct: campaign.tables.streets });
    asked.show(questions().filter(({ kind, about }) => kind === "refusal" && about.some((at) => same(at, place))));
  };
  element.update();
  return element;
}

/** Until there is a transmitter, each that a log names is offered. */
function namedSites() {
  const element = h("div.answers", { tabindex: -1 });
  const buttons = keyed(({ name, site }) => {
    const use = () => edit({ place: ["transmitter", 0], value: site });
    return h("button.answer", { onclick: use }, _("Fill in the transmitter that {file} names", { file: `\u2068${name}\u2069` }));
  });
  updates.push(() => {
    const named = campaign.tables.transmitter ? [] : logs().filter((log) => log.site);
    arrange(element, buttons(named.map(({ name, site }) => ({ name, site }))));
  });
  return element;
}

/** One contribution alone would replace the whole typical budget, and make verdicts too sure. */
function budgetFold() {
  const home = ["uncertainty"];
  const texts = { add: _("Add a contribution"), remove: _("Remove this contribution") };
  const begin = () => edit(...choices.budget.map((value) => ({ place: [...home, -1], value })));
  return fold(
    _("Measuring uncertainty"),
    home,
    h("p.soft", {}, _("A typical budget is used unless you give your own. Yours replaces all of it, so list every contribution.")),
    whenever(() => !valueAt(home), h("button", { onclick: (event) => event.detail < 2 && begin() }, _("Start from the typical budget"))),
    whenever(() => valueAt(home), h("div", {}, repeated(home, (place) => form(place, ["name", "value_db", "distribution"]), texts))),
  );
}

function fixedFold() {
  const home = ["fixed", "town"];
  const texts = { add: _("Add a town"), remove: _("Remove this town") };
  return fold(
    _("Fixed points"),
    ["fixed"],
    form(["fixed"], ["guaranteed", "antenna_discrimination"], { apart: ["town"] }),
    fold(_("Towns"), home, repeated(home, (place) => form(place, ["name", "area", "latitude", "longitude", "radius_m"]), texts)),
  );
}

function predictionFold() {
  const [fit, operator, map] = ["fit", "operator", "map"].map((key) => ["prediction", key]);
  const fits = h("input", { id: "fits", type: "checkbox", onchange: () => edit({ place: fit, value: fits.checked ? {} : null }) });
  on("campaign", () => (fits.checked = Boolean(valueAt(fit))));
  fits.checked = Boolean(valueAt(fit));
  const drop = h("button.quiet", { onclick: () => edit({ place: operator }) }, _("Remove this prediction"));
  return fold(
    _("Prediction"),
    ["prediction"],
    form(["prediction"], ["model", "environment", "terrain"], { apart: ["map", "operator", "fit"] }),
    h("div.field.tick", {}, h("label", { for: "fits" }, _("Fit the model to the readings")), fits),
    whenever(() => valueAt(fit), form(fit, ["models", "block_m"])),
    fold(_("The operator's own prediction"), operator, form(operator, ["file", "height_m", "use"]), whenever(() => valueAt(operator), drop)),
    fold(_("The map of drivetest predict"), map, form(map, ["radius_km", "bounds_deg", "pixel_m", "height_m"])),
  );
}

function antennaSection() {
  const hint = h("p.soft");
  updates.push(() => {
    const needless = logs().length > 0 && logs().every((log) => log.unit === "dBµV/m");
    hint.textContent = needless
      ? _("Your logs hold field strengths already, so they need no antenna factor or cable loss.")
      : _("This turns a level into a field strength. Give the factor, the gain or a calibration file.");
  });
  const usual = ["factor_db", "gain_dbi", "factor_file", "cable_loss_db", "height_m"];
  return section(_("Measuring antenna"), null, hint, form(["antenna"], usual), budgetFold());
}

function build() {
  const services = { add: _("Add a service"), remove: _("Remove this service"), adding: addService };
  const transmitters = { add: _("Add a transmitter"), remove: _("Remove this transmitter") };
  const obligations = { add: _("Add an obligation"), remove: _("Remove this obligation") };
  const instruments = { add: _("Add an instrument"), remove: _("Remove this instrument") };
  return [
    section(
      _("Service"),
      _("The signal that was measured."),
      repeated(["service"], serviceForm, services),
      form(["criteria"], [], { live: true, more: _("Location probability and planning figures") }),
    ),
    antennaSection(),
    section(
      _("Obligation"),
      _("What the licence requires. Without an obligation there is no verdict. Without an area, the measured cells are judged."),
      repeated(["obligation"], obligationForm, obligations),
      fixedFold(),
    ),
    section(
      _("Transmitters"),
      _("With a transmitter, the readings are also compared with a prediction. You may add a list under Files instead."),
      namedSites(),
      repeated(["transmitter"], transmitterForm, transmitters),
      predictionFold(),
    ),
    section(
      _("Licence and report"),
      null,
      h("div.fields.before", {}, field(["name"]), field(["simulated"])),
      form(["licence"], ["reference", "operator", "authority", "measured_by"]),
      fold(_("Instruments"), ["instrument"], repeated(["instrument"], (place) => form(place, ["name", "serial", "calibrated", "calibration_due"]), instruments)),
    ),
    h("button", { onclick: () => emit("open", "questions") }, _("Next: the questions")),
  ];
}

const update = () => updates.forEach((each) => each());
on("campaign", update);
on("survey", update);

export default {
  id: "settings",
  title: _("Settings"),
  layers: overlay,
  badge: () => (logs().length ? formFaults().length : 0),
  mount(panel) {
    panel.append(h("h2.unseen", {}, _("Settings")), ...build());
    update();
  },
  hide: stopDrawing,
};
