// The top of the Result view: the headline, the verdicts and the warnings.

import { h } from "../dom.js";
import { inPlainWords } from "../plain.js";
import { figure, number, shown, svg } from "./state.js";

const FEW = 3; // of verdicts or warnings, which fit on the first screen
const unbroken = (text) => text.replace(/ (?=%|dB)/g, "\u00a0");

function intervalBar({ interval_pct: ends, required_pct: required }) {
  const at = (pct) => `${pct}%`;
  return svg(
    "svg",
    { class: "interval", "aria-hidden": "true" },
    svg("rect", { class: "whole", x: 0, width: "100%", y: 5, height: 8, rx: 4 }),
    svg("rect", { class: "ends", x: at(Math.min(ends[0], 99)), width: at(Math.max(ends[1] - ends[0], 1)), y: 5, height: 8, rx: 4 }),
    svg("line", { x1: at(required), x2: at(required), y1: 0, y2: 18 }),
  );
}

function verdictCard(item, index, lookAt) {
  const kind = item.verdict.replace(" ", "-");
  const required = number(`${figure(item.required_pct, 1).replace(/\.0$/, "")} %`);
  return h(
    `li.verdict.${kind}`,
    {},
    h("div.row.between", {}, h("button.name", { id: `verdict-${index}`, onclick: () => lookAt(item) }, unbroken(item.title)), h(`span.badge.${kind}`, {}, item.outcome)),
    item.services.length > 0 && h("p.services", {}, h("bdi", {}, item.services.join(" + "))),
    item.interval_pct && intervalBar(item),
    item.interval_pct && h("p.soft.row.between", {}, h("span", {}, _("Covered, with 95 % confidence:"), " ", h("b", {}, item.interval)), h("span", {}, _("Required:"), " ", h("b", {}, required))),
    h("p", {}, unbroken(item.reason)),
    item.to_settle && h("p.settle", {}, unbroken(item.to_settle)),
  );
}

/** `lookAt(verdict)` shows one on the map. */
export function verdicts(lookAt) {
  const { name, simulated, headline, verdicts: all } = shown.result;
  return [
    h(
      "div.card",
      {},
      h("div.row.between", {}, h("h2", { dir: "auto" }, name), simulated && h("span.badge.inconclusive", {}, _("Simulated"))),
      h("p.headline", {}, unbroken(headline)),
      h(
        "div.row",
        {},
        h("a.button.primary", { href: "results/report.html", target: "_blank" }, _("Open the report")),
        h("a.button", { href: "results/report.pdf", download: true }, _("Download the PDF")),
      ),
    ),
    all.length > FEW && warnings(), // else a long list would push them out of sight
    h("ul.plain", { "aria-label": _("Verdicts") }, all.map((item, index) => verdictCard(item, index, lookAt))),
    !all.length && h("p.notice", {}, _("There is no verdict, because the campaign has no obligation.")),
    all.length <= FEW && warnings(),
  ];
}

function warnings() {
  const { warnings: all, accepted } = shown.result;
  const notices = all.map((text) => h("p.notice.warn", {}, inPlainWords(text)));
  const more = notices.slice(FEW);
  return [
    notices.length > 0 && h("h3", {}, ngettext("{count} warning", "{count} warnings", notices.length)),
    notices.slice(0, FEW),
    more.length > 0 && h("details", {}, h("summary", {}, _("The other warnings")), more),
    accepted.length > 0 && h("h3", {}, _("Doubts that you accepted")),
    accepted.map(([evidence, reason]) => h("p.notice", {}, evidence, "\n", h("b", {}, reason))),
  ];
}

export function shares() {
  const { receptions } = shown.own;
  if (!receptions.length) return null;
  const { folder, name } = shown.result.services[shown.service];
  const rows = receptions.map(({ key, title, threshold_dbuvm: threshold, area, interval }) =>
    h("tr", { "aria-current": key === shown.reception && "true" }, h("th", { scope: "row" }, title), h("td.value", {}, number(`${figure(threshold, 1)} dBµV/m`)), h("td.value", {}, h("b", {}, number(area))), h("td.value", {}, interval)),
  );
  const titles = [_("Threshold"), _("Covered"), _("95 % interval")].map((title) => h("th.value", {}, title));
  return h(
    "div.card",
    {},
    h("h3", {}, folder ? _("{service} in the measured area", { service: name }) : _("In the measured area")),
    h("table", {}, h("thead", {}, h("tr", {}, h("th", {}, _("Reception")), titles)), h("tbody", {}, rows)),
  );
}

export function notes() {
  const { notes: all } = shown.result;
  return all.length > 0 && h("details", {}, h("summary", {}, _("What was assumed in reading the files")), all.map((text) => h("p.soft", {}, text)));
}
