// One reading: whether it is covered, every decibel on the way there, and its spectrum.

import { fill, h, notify } from "../dom.js";
import { map } from "../map.js";
import { mark } from "./onmap.js";
import { spectrumPlot, stripPlot } from "./plots.js";
import { asker, figure, number, shown } from "./state.js";
import * as stretch from "./stretch.js";

const [askReading, askSpectrum] = [asker("reading"), asker("spectrum")];
const [head, along, body, spectrum, rest] = Array.from({ length: 5 }, () => h("div"));
export const element = h("div.explore-reading", { hidden: true, onkeydown }, head, stretch.element, along, body, spectrum, rest);
let [chosen, wanted, thresholdOpen] = [null, null, false];

function onkeydown(event) {
  if (event.key === "Escape") close();
}

export function close() {
  const hadFocus = element.contains(document.activeElement);
  askReading.forget();
  chosen = wanted = null;
  element.hidden = true;
  mark("reading");
  stretch.cancel();
  if (hadFocus) map.getContainer().focus({ preventScroll: true });
}

export const again = () => chosen && choose(chosen.index);

export async function choose(index, { focus = false } = {}) {
  wanted = index;
  chosen = await askReading({ index });
  const opens = element.hidden;
  element.hidden = false;
  if (opens) element.closest(".panel").scrollTop = 0;
  mark("reading", chosen.position);
  if (chosen.position) map.panInside(chosen.position, { padding: [70, 70] });
  draw();
  if (focus) document.getElementById("reading-title").focus({ preventScroll: true });
  stretch.reach(chosen).catch(notify);
  showSpectrum(chosen.index);
}

function step(by) {
  const index = wanted + by;
  if (index >= chosen.first && index <= chosen.last) choose(index);
}

function standing() {
  const margin = chosen.ledger.at(-1);
  if (chosen.left_out) return h("span.badge", {}, _("Left out"));
  if (chosen.covered === null) return chosen.reception && h("span.badge", {}, _("Not counted by field strength"));
  const badge = chosen.covered ? h("span.badge.met", {}, _("Covered")) : h("span.badge.not-met", {}, _("Not covered"));
  return [badge, h("b.margin", {}, number(`${figure(margin.value_db, 1, true)} dB`))];
}

function draw() {
  const { log, row, point, time, position, decoded } = chosen;
  const reception = shown.own.receptions.find(({ key }) => key === chosen.reception);
  const stepper = (id, by, text) => h("button", { id, onclick: () => step(by), "aria-disabled": String(chosen.index === (by < 0 ? chosen.first : chosen.last)) }, text);
  const title = point ? _("Point {point}", { point }) : _("Row {row}", { row });
  fill(
    head,
    h("div.row.between", {}, h("button.quiet", { id: "reading-close", onclick: close }, _("Back to the verdicts")), h("div.row", {}, stepper("reading-before", -1, _("Previous")), stepper("reading-after", 1, _("Next")))),
    h(
      "div.card",
      {},
      h("div.row.between", {}, h("h2", { id: "reading-title", tabindex: -1 }, title), h("div.row", { role: "status" }, standing())),
      h("p.soft.place", {}, h("bdi", {}, log), time && number(`${time} UTC`), position && number(position.map((degrees) => figure(degrees, 5)).join(", ")), reception && h("span", {}, reception.title)),
      decoded !== null && h("p", {}, decoded ? h("span.badge.met", {}, _("Decodes")) : h("span.badge.not-met", {}, _("Does not decode"))),
      chosen.flags.map(([name, meaning]) => h("p.notice.warn", {}, h("b", {}, name), "\n", meaning)),
    ),
  );
  drawStrip();
  fill(
    body,
    chosen.ledger.length > 0 && ledger(_("From the meter to the margin"), chosen.ledger),
    chosen.interference.length > 0 && ledger(_("Against the worst interferer"), chosen.interference),
  );
  fill(rest, chosen.at_the_point.length > 1 && atThePoint(), chosen.facts.length > 0 && facts());
}

function drawStrip() {
  if (chosen) fill(along, chosen.strip && h("div.card", {}, stripPlot(chosen.strip, chosen.index, stretch.ends(), choose)));
}
stretch.whenChanged(drawStrip);

function ledger(title, lines) {
  const cells = (line, name = line.label) => [
    h("th", { scope: "row" }, name, line.source && h("small", {}, line.source)),
    h("td.amount", {}, number(figure(line.value_db, 2, !line.unit)), h("span.of", {}, line.unit ?? "dB")),
  ];
  const rows = lines.map((line) => {
    if (!line.parts.length) return h(line.unit ? "tr.total" : "tr.term", {}, cells(line));
    const parts = line.parts.map((part) => h("tr.part", { hidden: !thresholdOpen }, cells(part)));
    const toggle = h("button.unfold", { id: "reading-threshold", "aria-expanded": String(thresholdOpen), onclick }, line.label);
    function onclick() {
      toggle.setAttribute("aria-expanded", (thresholdOpen = !thresholdOpen));
      for (const part of parts) part.hidden = !thresholdOpen;
    }
    return [h("tr.term", {}, cells(line, toggle)), parts];
  });
  return h("div.card", {}, h("h3", {}, title), h("table.ledger", {}, h("tbody", {}, rows)));
}

async function showSpectrum(index) {
  const card = (content) => fill(spectrum, h("div.card", {}, h("h3", {}, _("Spectrum")), content));
  // The last one stays in place, so that stepping does not jump, but must not pass for this one.
  spectrum.classList.add("waiting");
  if (!spectrum.firstChild) card(h("p.soft", {}, _("Reading the log…")));
  const found = await askSpectrum({ index }).catch((error) => ({ lacking: error.message }));
  spectrum.classList.remove("waiting");
  card(found.lacking ? h("p.soft", {}, found.lacking) : spectrumPlot(found));
}

function atThePoint() {
  const rows = chosen.at_the_point.map(({ index, role, transmitter, azimuth_deg: azimuth, field_dbuvm: field }) =>
    h(
      "tr",
      { "aria-current": index === chosen.index && "true" },
      h("td", {}, h("button.quiet", { id: `reading-${index}`, onclick: () => choose(index) }, transmitter ?? _("Unnamed"))),
      h("td.value", {}, azimuth !== null && number(`${figure(azimuth, 0)}°`)),
      h("td.value", {}, field !== null && number(`${figure(field, 1)} dBµV/m`)),
      h("td", {}, role),
    ),
  );
  return h("div.card", {}, h("h3", {}, _("All readings at this point")), h("table", {}, h("tbody", {}, rows)));
}

function facts() {
  const rows = chosen.facts.map(([title, value]) => h("tr", {}, h("th", { scope: "row" }, title), h("td.value", {}, number(value.replace(/^-/, "−")))));
  return h("div.card", {}, h("h3", {}, _("More about this reading")), h("table.facts", {}, h("tbody", {}, rows)));
}
