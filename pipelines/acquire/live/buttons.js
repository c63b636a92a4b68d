// The crew's buttons: a note, and the stop.
const unsaved = new Map(); // by the number that the server gave each note
let begun = null;

async function post(route, body = {}) {
  const headers = { "Content-Type": "application/json", "X-Drivetest-Token": settings.token };
  const signal = AbortSignal.timeout(SILENT_MS);
  const answer = await fetch(route, { method: "POST", headers, body: JSON.stringify(body), signal }).catch(() => {
    throw new Error(_("The measurement does not answer."));
  });
  if (!answer.ok) throw new Error(await answer.text());
  return answer;
}

function say(text, failed = false) {
  Object.assign(byId("said"), { textContent: text, className: failed ? "failed" : "" });
}

// A note belongs to the place where its button was pressed, however long the typing takes.
byId("note").onclick = () => {
  begun = { at: performance.now(), place: map.hasLayer(van) && van.getLatLng() };
  byId("note-trouble").textContent = "";
  byId("note-box").showModal();
};

async function sendNote(text) {
  const { at, place } = begun;
  const age = Math.min((performance.now() - at) / 1000, settings.oldest_note_s);
  byId("note-box").close();
  try {
    unsaved.set(await (await post("note", { text, age_s: age })).json(), { text, place });
    byId("note-text").value = "";
    say(_("Saving the note…"));
  } catch (error) {
    byId("note-trouble").textContent = _("The note was not saved. {reason}", { reason: error.message });
    byId("note-box").showModal();
  }
}
for (const choice of byId("choices").children) choice.onclick = () => sendNote(choice.textContent);
byId("note-form").onsubmit = (event) => {
  event.preventDefault();
  sendNote(byId("note-text").value);
};

function showNotes(saved, over) {
  for (const [number, { text, place }] of unsaved) {
    if (number <= saved) {
      say(_("Note saved: {text}", { text }));
      const icon = L.divIcon({ html: "✎", className: "pin", iconSize: [24, 24], iconAnchor: [0, 24] });
      if (place) L.marker(place, { icon }).bindPopup(element("div", text)).addTo(map);
    } else if (over) {
      say(_("This note was not saved: {text}", { text }), true);
    } else {
      continue;
    }
    unsaved.delete(number);
  }
}

byId("stop").onclick = () => byId("stop-box").showModal();
byId("stop-now").onclick = () => {
  byId("stop-box").close();
  say(_("Stopping…"));
  post("stop").catch((error) => say(_("Not stopped. {reason} Press Ctrl-C in the terminal.", { reason: error.message }), true));
};
for (const button of document.querySelectorAll(".cancel")) button.onclick = () => button.closest("dialog").close();
