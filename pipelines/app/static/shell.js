// The page's frame: the tabs, and which view is shown.

import { get } from "./api.js";
import { h, notify, onChoice } from "./dom.js";
import { map } from "./map.js";
import { inPlainWords } from "./plain.js";
import { runControls, watchRun } from "./run.js";
import { campaign, change, edit, load, on, refresh } from "./store.js";
import { formFaults, isComplete, isFresh, logs, otherFaults, questions, survey } from "./survey.js";
import { choices } from "./values.js";
import { views } from "./views.js";

const REFRESH_MS = 2000;
const mounted = new Set();
const tabOf = (view) => document.getElementById(`tab-${view.id}`);
const panelOf = (view) => document.getElementById(`panel-${view.id}`);
let shown;
let refusal; // of the last run, until it is known whether a question tells it

function open(id) {
  const view = views.find((each) => each.id === id) ?? views[0];
  if (view === shown) return;
  shown?.hide?.();
  if (shown?.layers !== view.layers) shown?.layers?.remove();
  shown = view;
  for (const each of views) {
    tabOf(each).setAttribute("aria-selected", each === view);
    tabOf(each).tabIndex = each === view ? 0 : -1;
    panelOf(each).hidden = each !== view;
  }
  document.body.classList.toggle("wide", Boolean(view.wide));
  document.body.dataset.view = view.id;
  history.replaceState(null, "", `#${view.id}`);
  map.invalidateSize();
  view.layers?.addTo(map);
  if (!mounted.has(view)) view.mount(panelOf(view));
  mounted.add(view);
  view.show?.();
}

function moveAlongTabs(event) {
  const onward = document.dir === "rtl" ? -1 : 1;
  const at = views.indexOf(shown);
  const to = { ArrowRight: at + onward, ArrowLeft: at - onward, Home: 0, End: -1 }[event.key];
  if (to === undefined) return;
  event.preventDefault();
  open(views.at(to % views.length).id);
  tabOf(shown).focus();
}

function showBadges() {
  for (const view of views.filter((each) => each.badge)) {
    const count = view.badge();
    Object.assign(tabOf(view).lastChild, { textContent: count, hidden: !count });
  }
}

/** The page follows the campaign's language, also when that is changed elsewhere. */
function languageSwitch() {
  const options = Object.entries(choices.languages).map(([value, name]) => h("option", { value, lang: value, selected: value === LANGUAGE.code }, name));
  const choose = (event) => edit({ place: ["language"], value: event.target.value });
  on("campaign", () => {
    if (campaign.language === LANGUAGE.code || campaign.unreadable) return;
    if (document.activeElement.id === "language") sessionStorage.setItem("focus", "language");
    location.reload();
  });
  return h("select", { id: "language", "aria-label": _("Language of the page and the report"), ...onChoice(choose) }, options);
}

/** Lead to the place where the refusal can be mended. */
function refused(error) {
  if (logs().length && formFaults().length) {
    open("settings");
    const first = document.querySelector('#panel-settings [aria-invalid="true"]');
    if (first) return first.focus();
  }
  refusal = error;
  tellRefusal();
  if (refusal || isAsked()) open("questions");
}

const isAsked = () => !logs().length || otherFaults().length || questions().some((question) => question.kind === "refusal");

/** Run may be pressed before the review has ended, which would ask the same with its choices. */
function tellRefusal() {
  const isPending = !isFresh("files") || !isFresh("settings") || (isComplete() && !isFresh("review"));
  if (!refusal || (isPending && !campaign.unreadable)) return;
  if (!isAsked()) notify(inPlainWords(refusal));
  refusal = undefined;
}

function build() {
  Object.assign(document.documentElement, { lang: LANGUAGE.code, dir: LANGUAGE.direction });
  const tabs = h("div.tabs", { role: "tablist", "aria-label": _("Steps"), onkeydown: moveAlongTabs });
  for (const { id, title } of views) {
    const tab = { id: `tab-${id}`, role: "tab", "aria-controls": `panel-${id}`, onclick: () => open(id) };
    tabs.append(h("button", tab, title, h("span.count", { hidden: true })));
    const panel = { id: `panel-${id}`, role: "tabpanel", "aria-labelledby": tab.id, tabindex: -1, hidden: true };
    document.getElementById("panels").append(h("section.panel", panel));
  }
  const brand = h("h1", {}, h("img", { src: "static/icon.svg", alt: "" }), "drivetest");
  document.getElementById("top").append(brand, tabs, runControls);
  runControls.lastChild.before(languageSwitch());
  const folder = h("bdi");
  on("survey", () => (folder.textContent = survey.files.folder ?? ""));
  const undo = h("button.quiet", { onclick: () => change("campaign/undo") }, _("Undo the last change"));
  on("campaign", () => (undo.disabled = !campaign.can_undo));
  const saving = h("span", {}, _("Each change is saved in campaign.toml."), " ", undo);
  document.getElementById("foot").append(folder, saving, h("p", { hidden: !LANGUAGE.notice }, LANGUAGE.notice));
  document.getElementById("stage").setAttribute("aria-label", _("Map"));
}

addEventListener("unhandledrejection", (event) => notify(event.reason));
addEventListener("hashchange", () => open(location.hash.slice(1)));
on("open", open);
on("result", () => open("result"));
on("refused", refused);
on("survey", showBadges);
on("survey", tellRefusal);
on("campaign", () => (refusal = undefined));
on("campaign", () => campaign.unreadable && notify(campaign.unreadable));
build();
await load();
open(location.hash.slice(1));
document.getElementById(sessionStorage.getItem("focus"))?.focus();
sessionStorage.clear();
setInterval(() => document.hidden || refresh().catch(notify), REFRESH_MS);
if ((await get("tasks/run")).state === "running") watchRun();
