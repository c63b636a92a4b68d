// What the workbench makes of the campaign. The news "survey" follows each change of it.

import { follow, get, post } from "./api.js";
import { notify } from "./dom.js";
import { campaign, emit, on } from "./store.js";

const REVIEW_AFTER_MS = 400;
const PATIENCE_MS = 5000; // an outdated review that takes longer than this is cancelled

export const survey = {
  files: { used: [], names: [], quantities: {} },
  settings: { faults: [], thresholds: [] },
  review: { questions: [] }, // those that only a whole run raises
  step: "", // of the review that is under way
};

export const isFresh = (part) => survey[part].version === campaign.version;
export const same = (one, other) => JSON.stringify(one) === JSON.stringify(other);
export const logs = () => survey.files.used.filter((use) => use.role === "log");
const fileQuestions = () => survey.files.used.flatMap((use) => use.questions ?? []);
const isRefusal = (question) => question.kind === "refusal";

const IN_FORMS = ["service", "criteria", "antenna", "obligation", "fixed", "transmitter", "prediction", "licence", "instrument", "uncertainty"];
export const formFaults = () => survey.settings.faults.filter((fault) => IN_FORMS.includes(fault.place[0]));
export const otherFaults = () => survey.settings.faults.filter((fault) => !IN_FORMS.includes(fault.place[0]));

/** Whether nothing is known that would stop a run. */
export const isComplete = () =>
  logs().length > 0 && !survey.settings.faults.length && !fileQuestions().some(isRefusal);

/** The open questions. A whole run's replace those that each file raises by itself. */
export function questions() {
  const whole = isComplete() ? survey.review.questions : [];
  const suffices = isComplete() && isFresh("review") && !whole.some(isRefusal);
  const all = suffices ? whole : [...fileQuestions(), ...whole];
  const order = ["refusal", "doubt", "warning"];
  return [...new Map(all.map((question) => [question.text, question])).values()]
    .filter((question) => !campaign.tables.accept?.[question.check])
    .sort((one, other) => order.indexOf(one.kind) - order.indexOf(other.kind));
}

/** Until the next review, an answered question must not be asked again. */
export function answered(question) {
  survey.review.questions = survey.review.questions.filter((other) => other.text !== question.text);
}

/** Never twice at once, and once more if it was asked for meanwhile. */
function coalesced(work) {
  let busy = false;
  let again = false;
  return async () => {
    again = true;
    if (busy) return;
    busy = true;
    while (again) {
      again = false;
      await work().catch(notify);
    }
    busy = false;
  };
}

let running = false;

const review = coalesced(async () => {
  await new Promise((resume) => setTimeout(resume, REVIEW_AFTER_MS));
  if (running || isFresh("review") || !(isFresh("files") && isFresh("settings") && isComplete())) return;
  const { version } = campaign;
  const began = Date.now();
  await post("review");
  const status = await follow("review", ({ step }) => {
    if (running || (version !== campaign.version && Date.now() - began > PATIENCE_MS)) post("tasks/review/cancel");
    if (survey.step !== step) emit("survey", (survey.step = step));
  });
  survey.step = "";
  if (status.state === "done") survey.review = status.result;
  if (status.state === "failed") {
    const cures = { choices: [], fields: [], tables: [] };
    survey.review = { version, questions: [{ kind: "refusal", text: status.error, about: [], cures }] };
  }
  emit("survey");
  if (!isFresh("review")) review();
});

const loaders = ["files", "settings"].map((part) =>
  coalesced(async () => {
    if (campaign.unreadable) return emit("survey");
    survey[part] = await get(part);
    emit("survey");
    review();
  }),
);

/** Look at the folder again. */
export function resurvey() {
  for (const load of loaders) load();
}

on("campaign", resurvey);
on("running", (now) => {
  if (running === now) return;
  running = now;
  review();
});
// Another program may have changed a file meanwhile.
addEventListener("focus", () => campaign.version !== null && resurvey());
on("survey", () => {
  if (survey.files.stamp === survey.stamp) return;
  survey.stamp = survey.files.stamp;
  survey.review.version = undefined;
});
