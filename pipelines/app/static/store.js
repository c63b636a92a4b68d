// The campaign as the page knows it, and the news between the views.

import { get, post } from "./api.js";

const news = new EventTarget();
export const on = (name, listener) => news.addEventListener(name, (event) => listener(event.detail));
export const emit = (name, detail) => news.dispatchEvent(new CustomEvent(name, { detail }));

/** `tables` is campaign.toml as written. The news "campaign" follows each change. */
export const campaign = { version: null, tables: {}, unreadable: null };

export const valueAt = (place) => place.reduce((holder, key) => holder?.[key], campaign.tables);

let queue = Promise.resolve();

/** Changes take turns, so that each knows the version that the last one left. */
export function inTurn(work) {
  const done = queue.then(work);
  queue = done.catch(() => {});
  return done;
}

export const saved = () => queue;

export function take(state) {
  Object.assign(campaign, state);
  emit("campaign");
}

export const load = async () => take(await get("campaign"));

/** edit({ place: ["log", 0, "kind"], value: "fixed" }, ...). No value removes; index -1 adds. */
export function edit(...edits) {
  const send = async () => take(await post("campaign", { version: campaign.version, edits }));
  const touched = () => JSON.stringify(edits.map(({ place }) => campaign.tables[place[0]]));
  return inTurn(async () => {
    try {
      await send();
    } catch (error) {
      if (error.status !== 409) throw error;
      // The file was edited elsewhere. That matters only if it was in the same tables.
      const seen = touched();
      await load();
      if (touched() !== seen) throw error;
      await send();
    }
  });
}

/** An edit that the server works out, such as "files/role". */
export function change(path, data) {
  return inTurn(async () => {
    try {
      take(await post(path, { version: campaign.version, ...data }));
    } catch (error) {
      await load();
      throw error;
    }
  });
}

/** Take in what another program has written. */
export function refresh() {
  return inTurn(async () => {
    if ((await get("version")) !== campaign.version) await load();
  });
}
